const assert = require('node:assert/strict');
const { once } = require('node:events');
const test = require('node:test');
const { ioredis, waitUntil } = require('./support');

test('the ready check passes and bytes come back whole', async (t) => {
  const client = ioredis(t);
  await once(client, 'ready');
  const bytes = Buffer.alloc(1 << 20, '00ff0d0a', 'hex');
  await client.set('bytes', bytes);
  assert.ok(bytes.equals(await client.getBuffer('bytes')));
});

test('a scan stream finds what was pipelined', async (t) => {
  const client = ioredis(t, { enableAutoPipelining: true });
  const keys = Array.from({ length: 2000 }, (_, n) => `key${n}`);
  await Promise.all(keys.map((key) => client.set(key, 1)));
  const pages = await client.scanStream({ match: 'key*', count: 100 }).toArray();
  assert.deepEqual(pages.flat().sort(), keys.sort());
});

test('a transaction reports each error', async (t) => {
  const client = ioredis(t);
  const [set, push] = await client.multi().set('text', 'a').lpush('text', 'b').exec();
  assert.deepEqual(set, [null, 'OK']);
  assert.match(push[0].message, /^WRONGTYPE/);
  await assert.rejects(client.multi().get().exec(), /EXECABORT/);
});

test('a defined command survives a script flush', async (t) => {
  const client = ioredis(t);
  client.defineCommand('bump', { numberOfKeys: 1, lua: "return redis.call('INCR', KEYS[1])" });
  assert.equal(await client.bump('count'), 1);
  await client.script('FLUSH');
  assert.equal(await client.bump('count'), 2);
});

test('a killed subscriber comes back', async (t) => {
  const [client, listener] = [ioredis(t), ioredis(t)];
  await listener.subscribe('news');
  assert.equal(await client.client('KILL', 'TYPE', 'pubsub'), 1);
  const message = once(listener, 'message');
  await waitUntil(() => client.publish('news', 'again'));
  assert.deepEqual(await message, ['news', 'again']);
});
