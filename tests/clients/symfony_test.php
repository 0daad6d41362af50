<?php

require __DIR__ . '/support.php';
require 'Symfony/Component/Cache/autoload.php';

use Symfony\Component\Cache\Adapter\RedisAdapter;
use Symfony\Component\Cache\Adapter\RedisTagAwareAdapter;

test('a pool computes once and clears only its namespace', function (Redis $redis) {
    $redis->set('foreign', 1);
    $pool = new RedisAdapter($redis, 'app', 1000);
    check($pool->get('page', fn () => ['first']), ['first']);
    check($pool->get('page', fn () => ['second']), ['first']);
    check($pool->clear(), true);
    check($redis->keys('*'), ['foreign']);
});

test('a tag invalidates thousands of items', function (Redis $redis) {
    /* The adapter refuses to work where its tag sets could be evicted. */
    $redis->config('SET', 'maxmemory-policy', 'volatile-lru');
    $pool = new RedisTagAwareAdapter($redis, 'app');
    $keys = array_map(fn ($n) => "item$n", range(0, 5999));
    foreach ($pool->getItems($keys) as $key => $item) {
        $pool->saveDeferred($item->set($key)->tag($key === 'item0' ? 'kept' : 'dropped'));
    }
    check($pool->commit(), true);
    check(count($redis->keys('app:item*')), 6000);
    check($pool->invalidateTags(['dropped']), true);
    check($redis->keys('app:item*'), ['app:item0']);
    check($pool->getItem('item0')->get(), 'item0');
    check($pool->deleteItem('item0'), true);
    check($redis->dbSize(), 0);
});
