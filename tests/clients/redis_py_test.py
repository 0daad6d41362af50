from concurrent.futures import ThreadPoolExecutor

import redis
from support import case, client, raises


@case
def every_type_comes_back_parsed():
    client.hset("hash", mapping={"a": 1, "b": 2})
    client.zadd("zset", {"a": 1.5, "b": float("inf")})
    client.sadd("set", "a", "b")
    client.rpush("list", "a", "b")
    entry = client.xadd("stream", {"a": "b"})
    assert client.hgetall("hash") == {"a": "1", "b": "2"}
    assert client.zrange("zset", 0, -1, withscores=True) == [("a", 1.5), ("b", float("inf"))]
    assert client.smembers("set") == {"a", "b"}
    assert client.blpop("list", 1) == ("list", "a")
    assert client.xinfo_stream("stream")["last-entry"] == (entry, {"a": "b"})
    assert list(client.scan_iter(_type="zset")) == ["zset"]


@case
def watched_transactions_lose_no_update():
    def increment(pipe):
        value = int(pipe.get("count") or 0)
        pipe.multi()
        pipe.set("count", value + 1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: client.transaction(increment, "count"), range(200)))
    assert client.get("count") == "200"


@case
def a_script_is_loaded_again_after_a_flush():
    double = client.register_script("return ARGV[1] * 2")
    assert double(args=[4]) == 8
    client.script_flush()
    assert raises(redis.exceptions.NoScriptError, client.evalsha, double.sha, 0)
    assert double(args=[21]) == 42


@case
def subscribers_get_messages():
    with client.pubsub() as listener:
        listener.psubscribe("news.*")
        assert listener.get_message(timeout=30)["type"] == "psubscribe"
        assert client.publish("news.today", "hello") == 1
        assert listener.get_message(timeout=30)["data"] == "hello"


@case
def reports_are_parsed():
    client.config_set("slowlog-log-slower-than", 0)
    client.client_setname("reporter")
    client.set("key", "value", ex=1000)
    assert client.slowlog_get(1)[0]["command"] == b"SET key value EX 1000"
    assert client.info()["db0"]["expires"] == 1
    assert client.client_info()["name"] == "reporter"
    assert "reporter" in [each["name"] for each in client.client_list()]
    assert client.memory_stats()["keys.count"] == 1
    assert client.command()["mset"]["step_count"] == 2
    assert "on" in client.acl_getuser("default")["flags"]
