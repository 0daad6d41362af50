const assert = require('node:assert/strict');
const test = require('node:test');
const { RateLimiterRedis } = require('rate-limiter-flexible');
const { ioredis, nodeRedis, waitUntil } = require('./support');

test('limiters on different clients share one quota exactly', async (t) => {
  const quota = { points: 100, duration: 1000 };
  const limiters = [
    new RateLimiterRedis({ ...quota, storeClient: ioredis(t) }),
    new RateLimiterRedis({ ...quota, storeClient: await nodeRedis(t), useRedisPackage: true }),
  ];
  const attempts = Array.from({ length: 300 }, (_, n) => limiters[n % 2].consume('user'));
  const results = await Promise.allSettled(attempts);
  assert.equal(results.filter(({ status }) => status === 'fulfilled').length, 100);
  assert.equal((await limiters[0].get('user')).consumedPoints, 300);
});

test('points come back with the next window', async (t) => {
  const limiter = new RateLimiterRedis({ storeClient: ioredis(t), points: 1, duration: 1 });
  assert.equal((await limiter.consume('visitor')).remainingPoints, 0);
  await waitUntil(async () => (await limiter.get('visitor')) === null);
  assert.ok((await limiter.consume('visitor')).isFirstInDuration);
});

test('a blocked key is refused until it is deleted', async (t) => {
  const limiter = new RateLimiterRedis({ storeClient: ioredis(t), points: 5, duration: 10 });
  await limiter.block('blocked', 1000);
  await assert.rejects(limiter.consume('blocked'), (refusal) => refusal.msBeforeNext > 900_000);
  await limiter.delete('blocked');
  assert.equal((await limiter.consume('blocked')).remainingPoints, 4);
});
