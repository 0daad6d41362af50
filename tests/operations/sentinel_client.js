// usage: node sentinel_client.js PASSWORD SENTINEL_PORT...
// Counts on whichever server is the primary, and answers each message on "ping" in the list "pongs".
const { setTimeout: sleep } = require('node:timers/promises');
const Redis = require('ioredis');

const [password, ...ports] = process.argv.slice(2);
const client = new Redis({
  sentinels: ports.map((port) => ({ host: '127.0.0.1', port: Number(port) })),
  name: 'cache',
  password,
  sentinelPassword: password,
  maxRetriesPerRequest: null,
});
const subscriber = client.duplicate();
for (const each of [client, subscriber]) each.on('error', (error) => console.log(error.message));
subscriber.on('message', (channel, message) => client.rpush('pongs', message));

// A command that is refused ends the process.
(async () => {
  await subscriber.subscribe('ping');
  for (;; await sleep(20)) await client.incr('count');
})();
