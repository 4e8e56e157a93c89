import PocketBase, { LocalAuthStore } from 'pocketbase';

// A store of its own, so that an operator can also be signed in as a customer.
export const superuser = new PocketBase('/', new LocalAuthStore('pockettill_admin'));

superuser.afterSend = (response, data) => {
  if (response.status === 401) superuser.authStore.clear();
  return data;
};
