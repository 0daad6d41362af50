import os
import traceback

import redis

PORT = int(os.environ["LAZYCACHE_PORT"])
client = redis.Redis("127.0.0.1", PORT, decode_responses=True)


def case(function):
    """Runs the function at once, on an empty server."""
    client.flushall()
    try:
        function()
        print("ok", function.__name__)
    except Exception:
        print("not ok", function.__name__, traceback.format_exc())


def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind:
        return True
    return False
