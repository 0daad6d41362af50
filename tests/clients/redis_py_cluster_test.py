from redis.cluster import RedisCluster
from support import PORT, case, client

cluster = RedisCluster("127.0.0.1", PORT, decode_responses=True, require_full_coverage=True)


@case
def it_finds_one_node_with_every_slot():
    assert [(node.host, node.port) for node in cluster.get_nodes()] == [("127.0.0.1", PORT)]
    assert cluster.cluster_info()["cluster_state"] == "ok"
    assert cluster.cluster_nodes()[f"127.0.0.1:{PORT}"]["flags"] == "myself,master"
    assert cluster.cluster_keyslot("{user}:1") == cluster.keyslot("user")


@case
def keys_of_any_slot_are_served():
    pairs = {f"key{n}": str(n) for n in range(200)}
    cluster.mset_nonatomic(pairs)
    assert cluster.mget_nonatomic(list(pairs)) == list(pairs.values())
    assert sorted(cluster.scan_iter()) == sorted(pairs)
    assert cluster.cluster_get_keys_in_slot(cluster.keyslot("key7"), 10) == ["key7"]
    assert client.dbsize() == len(pairs)


@case
def pipelines_scripts_and_movable_keys_are_routed():
    assert cluster.pipeline().set("a", 1).incr("b").get("a").execute() == [True, 1, "1"]
    assert cluster.eval("return redis.call('INCR', KEYS[1])", 1, "a") == 2
    entry = cluster.xadd("stream", {"a": "b"})
    assert cluster.xread({"stream": 0}) == [["stream", [(entry, {"a": "b"})]]]


@case
def reading_from_replicas_falls_back_to_the_node():
    reader = RedisCluster("127.0.0.1", PORT, decode_responses=True, read_from_replicas=True)
    cluster.set("a", "b")
    assert reader.get("a") == "b"
