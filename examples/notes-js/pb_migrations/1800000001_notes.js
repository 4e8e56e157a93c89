/* global migrate, Collection */

// An ordinary PocketBase schema. Nothing in it is about billing.
migrate((app) => {
  const projects = new Collection({
    type: 'base',
    name: 'projects',
    fields: [
      { name: 'name', type: 'text' },
      { name: 'user', type: 'relation', collectionId: '_pb_users_auth_', required: true, cascadeDelete: true },
    ],
    listRule: 'user = @request.auth.id',
    viewRule: 'user = @request.auth.id',
    createRule: 'user = @request.auth.id',
    updateRule: 'user = @request.auth.id && @request.body.user:changed = false',
    deleteRule: 'user = @request.auth.id',
  });
  app.save(projects);

  app.save(
    new Collection({
      type: 'base',
      name: 'notes',
      fields: [
        { name: 'text', type: 'text' },
        { name: 'files', type: 'file', maxSelect: 10, maxSize: 50_000_000 },
        { name: 'project', type: 'relation', collectionId: projects.id, required: true, cascadeDelete: true },
      ],
      listRule: 'project.user = @request.auth.id',
      viewRule: 'project.user = @request.auth.id',
      createRule: 'project.user = @request.auth.id',
      updateRule: 'project.user = @request.auth.id && @request.body.project:changed = false',
      deleteRule: 'project.user = @request.auth.id',
    }),
  );
});
