const assert = require('node:assert/strict');
const test = require('node:test');
const { WatchError } = require('redis');
const { nodeRedis, waitUntil } = require('./support');

for (const RESP of [2, 3]) {
  test(`every type comes back parsed in RESP${RESP}`, async (t) => {
    const client = await nodeRedis(t, { RESP, database: RESP });
    await client.multi().hSet('hash', { a: '1' }).zAdd('zset', { value: 'a', score: 1.5 })
      .sAdd('set', 'a').xAdd('stream', '1-1', { a: 'b' }).exec();
    assert.deepEqual({ ...(await client.hGetAll('hash')) }, { a: '1' });
    assert.deepEqual(await client.zRangeWithScores('zset', 0, -1), [{ value: 'a', score: 1.5 }]);
    assert.deepEqual(await client.sMembers('set'), ['a']);
    assert.equal((await client.xRange('stream', '-', '+'))[0].message.a, 'b');
    assert.equal((await client.clientInfo()).db, RESP);
  });
}

test('a changed key aborts a watching transaction', async (t) => {
  const [client, other] = [await nodeRedis(t), await nodeRedis(t)];
  await client.watch('watched');
  await other.set('watched', 'theirs');
  await assert.rejects(client.multi().set('watched', 'mine').exec(), WatchError);
  assert.equal(await client.get('watched'), 'theirs');
});

test('a RESP3 subscriber can publish to itself', async (t) => {
  const client = await nodeRedis(t, { RESP: 3 });
  const messages = [];
  await client.subscribe('news', (message) => messages.push(message));
  assert.deepEqual(await Promise.all(['a', 'b'].map((m) => client.publish('news', m))), [1, 1]);
  await waitUntil(() => messages.length === 2);
  assert.deepEqual(messages, ['a', 'b']);
});

const changes = {
  'a write': [(writer) => writer.set('key', 'new'), 'new'],
  'a script': [(writer) => writer.eval("redis.call('APPEND', 'key', 'er')"), 'older'],
  'a deletion': [(writer) => writer.del('key'), null],
  'a flush': [(writer) => writer.flushAll(), null],
  eviction: [async (writer) => {
    await writer.configSet('maxkeys', '1');
    await writer.set('newcomer', 'value');
    await writer.configSet('maxkeys', '0');
  }, null],
};

/* node-redis trusts the server. redis-py caches only if HELLO names Redis 7.4 or later. */
async function cachingClient(t) {
  const client = await nodeRedis(t, { RESP: 3, clientSideCache: { ttl: 0, maxEntries: 0 } });
  const { server, version } = await client.hello();
  assert.equal(server, 'redis');
  assert.ok(version.localeCompare('7.4.0', 'en', { numeric: true }) >= 0, version);
  return client;
}

for (const [name, [change, result]] of Object.entries(changes)) {
  test(`the client-side cache is invalidated by ${name}`, async (t) => {
    const writer = await nodeRedis(t);
    await writer.multi().flushAll().set('key', 'old').configResetStat().exec();
    const reader = await cachingClient(t);
    for (let i = 0; i < 5; i++) assert.equal(await reader.get('key'), 'old');
    assert.match(await writer.info('commandstats'), /cmdstat_get:calls=1,/);
    await change(writer);
    await waitUntil(async () => (await reader.get('key')) === result);
  });
}

test('the client-side cache is invalidated by expiry', async (t) => {
  const reader = await cachingClient(t);
  await reader.set('brief', 'value', { PX: 500 });
  await waitUntil(async () => (await reader.get('brief')) === null);
});

test('the client-side cache is invalidated when a field expires', async (t) => {
  const [reader, writer] = [await cachingClient(t), await nodeRedis(t)];
  await writer.hSet('session', { token: 'a', user: 'b' });
  await writer.hpExpire('session', 'token', 500);
  await waitUntil(async () => (await reader.hGet('session', 'token')) === null);
  assert.deepEqual(await reader.hScanNoValues('session', '0'), { cursor: '0', fields: ['user'] });
});

test('the client-side cache ends on the last of many racing writes', async (t) => {
  const [reader, writer] = [await cachingClient(t), await nodeRedis(t)];
  for (let i = 0; i < 500; i++) await Promise.all([writer.incr('race'), reader.get('race')]);
  await waitUntil(async () => (await reader.get('race')) === '500');
});

test('a lock is renewed and released by its value or its digest', async (t) => {
  const client = await nodeRedis(t, { RESP: 3 });
  await client.set('lock', 'mine');
  assert.equal(await client.set('lock', 'yours', { condition: 'IFEQ', matchValue: 'yours' }), null);
  assert.equal(await client.set('lock', 'ours', { condition: 'IFEQ', matchValue: 'mine' }), 'OK');
  const matchValue = await client.digest('lock');
  assert.equal(await client.delEx('lock', { condition: 'IFDEQ', matchValue }), 1);
});

test('several keys are written with one TTL', async (t) => {
  const client = await nodeRedis(t);
  const expiration = { type: 'EX', value: 1000 };
  assert.equal(await client.mSetEx({ first: 'a', second: 'b' }, { expiration, mode: 'NX' }), 1);
  assert.ok((await client.ttl('second')) > 900);
});

test('a counter limits a rate', async (t) => {
  const client = await nodeRedis(t);
  const options = { upperBound: 1, expiration: { type: 'EX', value: 1000, ENX: true } };
  assert.deepEqual(await client.increx('requests', options), [1, 1]);
  assert.deepEqual(await client.increx('requests', options), [1, 0]);
});
