const assert = require('node:assert/strict');
const { once } = require('node:events');
const test = require('node:test');
const { Cluster } = require('ioredis');
const { address, ioredis, waitUntil } = require('./support');

async function cluster(t, options = {}) {
  const client = new Cluster([address], options);
  t.after(() => client.disconnect());
  await once(client, 'ready');
  return client;
}

test('it finds one node, which serves keys of any slot', async (t) => {
  const client = await cluster(t, { scaleReads: 'all', enableAutoPipelining: true });
  assert.deepEqual(client.nodes().map((node) => node.options.port), [address.port]);
  const keys = Array.from({ length: 500 }, (_, n) => `key${n}`);
  await Promise.all(keys.map((key) => client.set(key, key)));
  assert.deepEqual(await Promise.all(keys.map((key) => client.get(key))), keys);
});

test('a transaction runs on keys with one tag', async (t) => {
  const client = await cluster(t);
  const results = await client.multi().set('{a}1', 1).incr('{a}2').exec();
  assert.deepEqual(results, [[null, 'OK'], [null, 1]]);
});

test('messages reach a subscriber', async (t) => {
  const [client, listener] = [await cluster(t), await cluster(t)];
  await listener.subscribe('news');
  const message = once(listener, 'message');
  await client.publish('news', 'hello');
  assert.deepEqual(await message, ['news', 'hello']);
});

test('it carries on after its connections are killed', async (t) => {
  const client = await cluster(t);
  await client.set('kept', 'yes');
  await ioredis(t).client('KILL', 'TYPE', 'normal');
  await waitUntil(async () => (await client.get('kept').catch(() => null)) === 'yes');
});
