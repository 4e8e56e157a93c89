import { route, type Transport } from './transport.js';

export interface TeamMember {
  id: string;
  email: string;
  name: string;
  owner: boolean;
  /** False when the plan has too few seats for this member. */
  seated: boolean;
}

export interface Team {
  role: 'none' | 'owner' | 'member';
  name: string;
  /** Includes the owner's seat. */
  seats: number;
  members: TeamMember[];
  invitations: { id: string; email: string; expiresAt: string }[];
}

/** The caller's company. Every method answers with its new state. */
export class TeamClient {
  constructor(private readonly http: Transport) {}

  get(): Promise<Team> {
    return this.http.get('/api/billing/team');
  }

  setName(name: string): Promise<Team> {
    return this.http.post('/api/billing/team', { name });
  }

  invite(email: string): Promise<Team> {
    return this.http.post('/api/billing/team/invitations', { email });
  }

  withdrawInvitation(id: string): Promise<Team> {
    return this.http.delete(route`/api/billing/team/invitations/${id}`);
  }

  accept(token: string): Promise<Team> {
    return this.http.post('/api/billing/team/accept', { token });
  }

  /** The owner removes a user; with their own id, a member leaves. */
  removeMember(userId: string): Promise<Team> {
    return this.http.delete(route`/api/billing/team/members/${userId}`);
  }
}
