import PocketBase from 'pocketbase';
import { site } from './site';

// One instance is safe here: the app is static, so no server ever renders it for a user.
export const pb = new PocketBase('/');

export const users = pb.collection(site.users);
