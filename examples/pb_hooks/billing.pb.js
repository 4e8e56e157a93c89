// Copy this file to the pb_hooks folder beside pb_data.
/* global routerAdd, Record, $apis, $billing */

// A link with a description from the server costs a token as well as quota. Either both happen, or neither.
routerAdd(
  'POST',
  '/api/described-links',
  (e) => {
    const link = new Record(e.app.findCollectionByNameOrId('links'));
    link.load({ user: e.auth.id, url: e.requestInfo().body.url, title: 'Made on ' + new Date().toDateString() });

    e.app.runInTransaction((tx) => {
      $billing.spendTokens(tx, { user: e.auth.id, amount: 1, description: 'A described link' });
      tx.save(link);
    });
    return e.json(200, { slug: link.get('slug'), canExport: $billing.hasFeature(e.app, e.auth.id, 'csv_export') });
  },
  $apis.requireAuth('users'),
);

routerAdd('GET', '/api/export-formats', (e) => e.json(200, ['csv']), $billing.requireFeature('csv_export'));
