// Drives a coordinator through types that openapi-typescript has generated from its OpenAPI document.

import createClient from 'openapi-fetch';
import type { components, paths } from './schema.js';

declare const process: { argv: string[] };

const [baseUrl, hotelUrl, fullHotelUrl] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl });

function hotel(name: string, url: string): components['schemas']['Steps'] {
  return {
    name,
    data: { nights: 3 },
    http: {
      prepare: { url },
      confirm: { url: `${url}/{id}/confirm` },
      cancel: { method: 'DELETE', url: `${url}/{id}` },
    },
  };
}

function done<T>(answer: { data?: T; error?: components['schemas']['Problem'] }): T {
  if (answer.data === undefined) throw new Error(JSON.stringify(answer.error));
  return answer.data;
}

const trip = done(await client.POST('/transactions', { body: { type: 'cohesion', key: 'trip', inferiors: [hotel('small', hotelUrl)] } }));
const params = { path: { id: trip.id } };
done(await client.POST('/transactions/{id}/inferiors', { params, body: { inferiors: [hotel('large', hotelUrl)] } }));
const { inferiors } = done(await client.POST('/transactions/{id}/prepare', { params, body: {} }));
console.log('offers:', inferiors.map((inferior) => `${inferior.name} ${inferior.status}`).join(', '));

const unclear = await client.POST('/transactions/{id}/confirm', { params, body: {} });
console.log('no selection:', unclear.error?.code, unclear.error?.field);
const chosen = [{ id: inferiors[1].id, terms: { floor: 2 } }];
console.log('selection:', done(await client.POST('/transactions/{id}/confirm', { params, body: { inferiors: chosen } })).outcome);
console.log('status:', done(await client.GET('/transactions/{id}', { params })).outcome);

const full = await client.POST('/transactions', { body: { type: 'atom', then: 'confirm', inferiors: [hotel('palace', fullHotelUrl)] } });
console.log('full:', full.error?.code, full.error?.transaction?.outcome);
console.log('list:', Array.isArray(done(await client.GET('/transactions', { params: { query: { limit: 1 } } })).rows));
