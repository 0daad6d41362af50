# twemproxy in front of three nodes: nutcracker -c nutcracker.yml -a 127.0.0.1
cache:
  listen: 127.0.0.1:22121
  redis: true

  # A key's place depends on the nodes' names, so a node can move to a new address and keep its
  # keys. Keys with the same text between braces share a node.
  distribution: ketama
  hash: murmur
  hash_tag: "{}"

  # A node that fails twice in a row is left out for 30 seconds. Its keys miss, and refill on the
  # others. If it was only cut off, it returns with values that may have changed since: give keys a
  # TTL, or turn auto_eject_hosts off and treat errors as misses.
  timeout: 500
  auto_eject_hosts: true
  server_failure_limit: 2
  server_retry_timeout: 30000

  # One connection to each node keeps a client's commands in order.
  server_connections: 1
  preconnect: true

  # address:port:weight name
  servers:
    - 127.0.0.1:7001:1 node1
    - 127.0.0.1:7002:1 node2
    - 127.0.0.1:7003:1 node3
