/* global migrate, Record */

migrate((app) => {
  const meters = app.findCollectionByNameOrId('billing_meters');
  for (const meter of [
    { name: 'projects', label: 'projects', kind: 'records', collection: 'projects', owner: 'user' },
    { name: 'storage', label: 'storage', kind: 'bytes', collection: 'notes', owner: 'project.user' },
    { name: 'ai_calls', label: 'AI calls', kind: 'reported', resets: 'billing_period' },
  ]) {
    app.save(new Record(meters, meter));
  }

  for (const [slug, quotas] of Object.entries({
    free: { projects: 3, storage: 1_000_000, ai_calls: 5 },
    pro: { projects: -1, storage: 1_000_000_000, ai_calls: 500 },
  })) {
    const plan = app.findFirstRecordByData('billing_products', 'slug', slug);
    plan.set('quotas', { ...JSON.parse(plan.getString('quotas')), ...quotas });
    app.save(plan);
  }
});
