<?php

function port(): int
{
    return (int)getenv('LAZYCACHE_PORT') ?: throw new Exception('LAZYCACHE_PORT is not set');
}

/* Gives the body a new connection to an empty server. */
function test(string $name, callable $body): void
{
    try {
        $redis = new Redis();
        $redis->connect('127.0.0.1', port());
        $redis->flushAll();
        $body($redis);
        echo "ok $name\n";
    } catch (Throwable $problem) {
        echo "not ok $name\n$problem\n";
    }
}

function check(mixed $actual, mixed $expected): void
{
    if ($actual !== $expected) {
        throw new Exception('expected ' . json_encode($expected) . ', got ' . json_encode($actual));
    }
}
