import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

/** An OpenID Connect provider at which one person is always signed in. */
export async function startIdentityProvider(email: string) {
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url!, 'http://127.0.0.1');
    if (pathname === '/authorize') {
      const back = `${searchParams.get('redirect_uri')}?code=code&state=${searchParams.get('state')}`;
      return response.writeHead(302, { Location: back }).end();
    }
    const reply = pathname === '/token' ? { access_token: 'token' } : { sub: '1', email, email_verified: true };
    response.writeHead(200, { 'Content-Type': 'application/json' }).end(JSON.stringify(reply));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    stop: () => void server.close(),
    settings: {
      name: 'oidc',
      displayName: 'Example ID',
      clientId: 'id',
      clientSecret: 'secret',
      authURL: `${url}/authorize`,
      tokenURL: `${url}/token`,
      userInfoURL: `${url}/user`,
    },
  };
}
