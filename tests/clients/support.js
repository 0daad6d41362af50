const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');

const address = { host: '127.0.0.1', port: Number(process.env.LAZYCACHE_PORT) };
assert.ok(address.port, 'LAZYCACHE_PORT is not set');

/* These two give clients that are closed when the test `t` ends. */
async function nodeRedis(t, options = {}) {
  const client = require('redis').createClient({ socket: { ...address }, ...options });
  t.after(() => client.destroy());
  return client.connect();
}

function ioredis(t, options = {}) {
  const client = new (require('ioredis'))({ ...address, ...options });
  t.after(() => client.disconnect());
  return client;
}

async function waitUntil(condition) {
  for (const deadline = Date.now() + 20_000; !(await condition()); await sleep(2))
    assert.ok(Date.now() < deadline, `never true: ${condition}`);
}

module.exports = { address, ioredis, nodeRedis, waitUntil };
