/// <reference path="../pb_data/types.d.ts" />
/// <reference path="../pb_data/billing.d.ts" />
/* global routerAdd, $apis, $billing */

// The first sentence stands in for a call to a model. A note that is not found costs nothing.
routerAdd(
  'POST',
  '/api/notes/{id}/summary',
  (e) => {
    const note = e.app.findFirstRecordByFilter('notes', 'id = {:id} && project.user = {:user}', {
      id: e.request?.pathValue('id'),
      user: e.auth?.id,
    });
    return e.json(200, { summary: note.getString('text').split('.')[0] });
  },
  $apis.requireAuth('users'),
  $billing.useQuota('ai_calls'),
);
