const assert = require('node:assert/strict');
const test = require('node:test');
const { FlowProducer, Queue, QueueEvents, Worker } = require('bullmq');
const { address, waitUntil } = require('./support');

/* Makes one of BullMQ's objects, on a queue named after the test. */
function open(t, Kind, ...more) {
  const object = new Kind(t.name, ...more, { connection: address });
  t.after(() => object.close());
  return object;
}

test('workers do each job once', async (t) => {
  const queue = open(t, Queue);
  const done = [];
  for (let i = 0; i < 3; i++) open(t, Worker, async (job) => done.push(job.data.n));
  const numbers = [...Array(200).keys()];
  await queue.addBulk(numbers.map((n) => ({ name: 'job', data: { n } })));
  await waitUntil(async () => (await queue.getCompletedCount()) === numbers.length);
  assert.deepEqual(done.sort((a, b) => a - b), numbers);
});

test('priorities decide the order', async (t) => {
  const queue = open(t, Queue);
  for (const priority of [3, 1, 2]) await queue.add('job', {}, { priority });
  const order = [];
  open(t, Worker, async (job) => order.push(job.opts.priority));
  await waitUntil(() => order.length === 3);
  assert.deepEqual(order, [1, 2, 3]);
});

test('a delayed job waits and its result arrives as an event', async (t) => {
  /* From the first event, since being ready does not mean that its read has reached the server. */
  const events = new QueueEvents(t.name, { connection: address, lastEventId: '0' });
  t.after(() => events.close());
  await events.waitUntilReady();
  open(t, Worker, async () => ({ at: Date.now() }));
  const job = await open(t, Queue).add('job', {}, { delay: 300 });
  const { at } = await job.waitUntilFinished(events, 20_000);
  assert.ok(at >= job.timestamp + 300);
});

test('a job is retried until its attempts run out', async (t) => {
  const queue = open(t, Queue);
  open(t, Worker, async (job) => {
    if (job.attemptsMade < 2) throw new Error('not yet');
    return 'third time';
  });
  const backoff = { type: 'exponential', delay: 20 };
  const lucky = await queue.add('job', {}, { attempts: 3, backoff });
  const unlucky = await queue.add('job', {}, { attempts: 2, backoff });
  await waitUntil(async () => (await lucky.isCompleted()) && unlucky.isFailed());
  assert.equal((await queue.getJob(lucky.id)).returnvalue, 'third time');
  assert.equal((await queue.getJob(unlucky.id)).failedReason, 'not yet');
});

test('a parent gets the results of its children', async (t) => {
  const flows = new FlowProducer({ connection: address });
  t.after(() => flows.close());
  open(t, Worker, async (job) =>
    job.data.n ?? Object.values(await job.getChildrenValues()).reduce((a, b) => a + b));
  const children = [20, 22].map((n) => ({ name: 'part', queueName: t.name, data: { n } }));
  const { job } = await flows.add({ name: 'sum', queueName: t.name, data: {}, children });
  await waitUntil(() => job.isCompleted());
  assert.equal((await open(t, Queue).getJob(job.id)).returnvalue, 42);
});
