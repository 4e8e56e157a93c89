// PocketBase runs this inside a function before its router starts, so it has no static imports. The screens load on demand.

interface Dashboard {
  pb: import('pocketbase').default;
  store: { title: string; headerLinks: { href: string; icon: string; label: string }[] };
  routes: { superuserOnly(path: string, page: () => Promise<HTMLElement>): void };
  modals: {
    openRecordUpsert(collection: { name: string }, record?: string | { id?: string }, ...rest: unknown[]): unknown;
  };
}

declare const app: Dashboard;
declare const t: { div(attributes: object): HTMLElement };

const API = '/api/pockettill';

function addTab(): void {
  const links = app.store.headerLinks;
  links.splice(1, 0, { href: '#/billing', icon: 'ri-bank-card-line', label: 'Billing' });
  for (const path of ['#/billing', '#/billing/{section}', '#/billing/{section}/{id}'])
    app.routes.superuserOnly(path, page);
}

async function page(): Promise<HTMLElement> {
  const url = app.pb.buildURL('/_/extensions/pockettill/billing.js');
  const { show }: typeof import('./billing') = await import(/* @vite-ignore */ url);
  let hide: (() => void) | undefined;
  app.store.title = 'Billing';
  return t.div({
    className: 'page billing-page',
    onmount: (host: HTMLElement) => (hide = show(host, app.pb, API)),
    onunmount: () => hide?.(),
  });
}

/** The dashboard announces a record's form, but not which record it is for, so that is noted as it is opened. */
function linkUsersToBilling(): void {
  const open = app.modals.openRecordUpsert;
  let opened: { collection: string; id?: string } | undefined;
  app.modals.openRecordUpsert = (collection, record, ...rest) => {
    opened = { collection: collection?.name, id: typeof record === 'string' ? record : record?.id };
    return open(collection, record, ...rest);
  };

  let catalog: Promise<{ usersCollection: string }> | undefined;
  document.addEventListener('mount:recordUpsertModal', async (event) => {
    const modal = (event as CustomEvent<HTMLElement>).detail;
    const { collection, id } = opened ?? {};
    if (!id) return;
    catalog ??= app.pb.send(`${API}/billing/catalog`, { requestKey: null });
    if (collection !== (await catalog).usersCollection) return;
    const link = document.createElement('a');
    link.className = 'btn sm secondary';
    link.href = `#/billing/customers/${encodeURIComponent(id)}`;
    link.textContent = 'Open billing';
    modal.querySelector('.modal-title')?.after(link);
  });
}

addTab();
linkUsersToBilling();
