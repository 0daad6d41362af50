<?php

require __DIR__ . '/support.php';
require 'Illuminate/Cache/autoload.php';
require 'Illuminate/Redis/autoload.php';

use Illuminate\Cache\RedisStore;
use Illuminate\Cache\Repository;
use Illuminate\Redis\RedisManager;

$address = ['host' => '127.0.0.1', 'port' => port()];
$connections = new RedisManager(null, 'phpredis', [
    'default' => $address + ['database' => 0],
    'cache' => $address + ['database' => 1],
]);
$cache = new Repository((new RedisStore($connections, 'app', 'cache'))->setLockConnection('default'));

test('values are added and counted', function () use ($cache) {
    check($cache->add('page', ['first'], 1000), true);
    check($cache->add('page', ['second'], 1000), false);
    check($cache->putMany(['a' => 'x', 'visits' => 1], 1000), true);
    check($cache->increment('visits', 4), 5);
    check($cache->many(['page', 'a', 'b']), ['page' => ['first'], 'a' => 'x', 'b' => null]);
});

test('a flush leaves the locks', function () use ($cache) {
    $lock = $cache->lock('job', 1000);
    check($lock->get(), true);
    $cache->forever('page', 'html');
    $cache->flush();
    check($cache->get('page'), null);
    check($cache->lock('job')->get(), false);
    check($cache->lock('job')->release(), false);
    check($lock->release(), true);
});

test('a tag is flushed alone', function () use ($cache) {
    $cache->tags('posts')->put('first', 'post', 1000);
    $cache->tags('users')->put('first', 'user', 1000);
    $cache->tags('posts')->flush();
    check($cache->tags('posts')->get('first'), null);
    check($cache->tags('users')->get('first'), 'user');
});

test('the throttle admits its quota', function () use ($connections) {
    $attempt = fn () => $connections->connection()->throttle('api')->allow(2)->every(1000)
        ->block(0)->then(fn () => 'admitted', fn () => 'refused');
    check([$attempt(), $attempt(), $attempt()], ['admitted', 'admitted', 'refused']);
});
