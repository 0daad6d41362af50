<?php

ob_start(); /* A session cannot start once there has been output. */
require __DIR__ . '/support.php';

test('serialized values come back', function (Redis $redis) {
    $redis->setOption(Redis::OPT_SERIALIZER, Redis::SERIALIZER_IGBINARY);
    $post = ['id' => 7, 'body' => "a\0b\r\n"];
    check($redis->set('post', $post, ['nx', 'ex' => 1000]), true);
    check($redis->mGet(['post', 'missing']), [$post, false]);
    check(str_starts_with($redis->info()['db0'], 'keys=1,expires=1,'), true);
});

test('a transaction returns each reply', function (Redis $redis) {
    $replies = $redis->multi()->hMSet('hash', ['a' => 'b'])->hGetAll('hash')->incr('hash')
        ->zIncrBy('zset', 1.5, 'a')->exec();
    check($replies, [true, ['a' => 'b'], false, 1.5]);
});

test('a scan finds what a pipeline wrote', function (Redis $redis) {
    $redis->pipeline();
    foreach (range(1, 2000) as $n) {
        $redis->set("key$n", $n);
    }
    check($redis->exec(), array_fill(0, 2000, true));
    $redis->setOption(Redis::OPT_SCAN, Redis::SCAN_RETRY);
    for ($cursor = null, $found = []; $keys = $redis->scan($cursor, 'key*', 100);) {
        array_push($found, ...$keys);
    }
    check($redis->unlink($found), 2000);
});

test('sessions are locked and stored', function (Redis $redis) {
    ini_set('session.save_handler', 'redis');
    ini_set('session.save_path', 'tcp://127.0.0.1:' . port());
    ini_set('redis.session.locking_enabled', '1');
    session_start();
    $key = 'PHPREDIS_SESSION:' . session_id();
    $_SESSION['cart'] = 3;
    check($redis->exists("{$key}_LOCK"), 1);
    session_write_close();
    check($redis->mGet([$key, "{$key}_LOCK"]), ['cart|i:3;', false]);
});
