import PocketBase from 'pocketbase';

// One instance is safe here: the app is static, so no server ever renders it for a user.
export const pb = new PocketBase('/');
