// Runs a worker, books one trip, and prints the firms' books. The arguments name items that are sold out.

import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { type Entry, type Firm, createActivities } from './firms';
import { bookTrip } from './workflows';

const firms: Firm[] = [
  { firm: 'Skyways', item: 'flight', cents: 24000 },
  { firm: 'Northern Air', item: 'flight', cents: 19900 },
  { firm: 'Grand Hotel', item: 'room', cents: 18000 },
  { firm: 'Harbour Inn', item: 'room', cents: 9500 },
  { firm: 'City Cars', item: 'car', cents: 4500 },
  { firm: 'Bistro', item: 'dinner', cents: 8000 },
  { firm: 'Playhouse', item: 'play', cents: 6000 },
  { firm: 'Noodle Bar', item: 'takeaway', cents: 2200 },
  { firm: 'Film Club', item: 'film', cents: 500 },
];

async function main(soldOut: string[]): Promise<void> {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const address = process.env.TEMPORAL_ADDRESS ?? '127.0.0.1:7233';
  // The books last only as long as this process, so it has a task queue to itself.
  const taskQueue = `travel-${randomUUID()}`;
  const books = new Map<string, Entry>();
  const stock = firms.map((firm) => ({ ...firm, soldOut: soldOut.includes(firm.item) }));

  const worker = await Worker.create({
    connection: await NativeConnection.connect({ address }),
    taskQueue,
    workflowsPath: require.resolve('./workflows'),
    activities: createActivities(stock, books),
  });
  const client = new Client({ connection: await Connection.connect({ address }) });
  const trip = { directory: firms.map(({ firm, item }) => ({ firm, item })), seat: '12A', coordinator: 'btp' };
  try {
    const booked = await worker.runUntil(client.workflow.execute(bookTrip, { taskQueue, workflowId: taskQueue, args: [trip] }));
    console.log(`Booked: ${booked.join(', ')}`);
  } finally {
    const lines = [...books.values()].map(({ firm, item, state, seat }) => `${firm}: ${item} ${state} ${seat ?? ''}`.trim());
    console.log(lines.sort().join('\n'));
  }
}

main(process.argv.slice(2)).then(
  () => process.exit(0),
  (error: Error) => {
    console.error(error.cause instanceof Error ? error.cause.message : error.message);
    process.exit(1);
  },
);
