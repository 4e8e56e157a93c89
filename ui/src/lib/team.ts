import { route, type Transport } from './transport.js';

export interface TeamMember {
  id: string;
  email: string;
  name: string;
  owner: boolean;
  /** False when the plan has too few seats for this member. */
  seated: boolean;
}

export interface Invitation {
  id: string;
  company: string;
  /** The owner's name and address. */
  inviter: string;
  email: string;
  expiresAt: string;
  hasAccount: boolean;
}

export interface Team {
  role: 'none' | 'owner' | 'member';
  name: string;
  /** Includes the owner's seat. */
  seats: number;
  members: TeamMember[];
  invitations: { id: string; email: string; expiresAt: string }[];
  /** Other companies' invitations to the caller's verified address. */
  invitedTo?: Invitation[];
  /** The people and the open invitations. Only the owner is told it. */
  seatsInUse?: number;
  /** The change that makes room for one more, when the company is full. A `no_seats` error has it as its `params`. */
  nextSeat?: { subscription: string; seats: number };
}

/** The caller's company. What changes it answers with its new state. */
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

  /** Needs no sign-in. */
  describeInvitation(token: string): Promise<Invitation> {
    return this.http.post('/api/billing/team/invitation', { token });
  }

  /** Takes the mailed token, or the id of one of `invitedTo`. */
  accept(token: string): Promise<Team> {
    return this.http.post('/api/billing/team/accept', { token });
  }

  /** The owner removes a user; with their own id, a member leaves. */
  removeMember(userId: string): Promise<Team> {
    return this.http.delete(route`/api/billing/team/members/${userId}`);
  }
}
