import { MemberAssignment, MemberMetadata } from "kafkajs/src/consumer/assignerProtocol.js";
import type { Member } from "./client/calls.ts";

/** No other client offers it, so the broker lets none join a fleet's group and take a share of its messages. */
export const ASSIGNOR = "upcaster-range";

/** It holds the number of partitions, so that the leader need not know the topic, and a new number causes a rebalance. */
export function subscription(topic: string, partitions: number): Buffer {
  return MemberMetadata.encode({ version: 0, topics: [topic], userData: Buffer.from(String(partitions)) });
}

/** Shares each topic's partitions evenly among the members that read it. */
export function assign(members: readonly Member[]): { memberId: string; memberAssignment: Buffer }[] {
  const all = members
    .toSorted((a, b) => (a.memberId < b.memberId ? -1 : 1))
    .map(({ memberId, memberMetadata }) => {
      const { topics, userData } = MemberMetadata.decode(memberMetadata) ?? {};
      return { memberId, topic: topics?.[0] ?? "", count: Number(userData?.toString()) };
    });
  return all.map((member) => {
    const peers = all.filter(({ topic }) => topic === member.topic);
    const count = Math.max(...peers.map((peer) => peer.count));
    const edge = (place: number): number => Math.ceil((place * count) / peers.length);
    const [first, end] = [edge(peers.indexOf(member)), edge(peers.indexOf(member) + 1)];
    const assignment = { [member.topic]: Array.from({ length: end - first }, (_, at) => first + at) };
    return { memberId: member.memberId, memberAssignment: MemberAssignment.encode({ version: 0, assignment }) };
  });
}

export function assignedPartitions(assignment: Buffer): number[] {
  return Object.values(MemberAssignment.decode(assignment)?.assignment ?? {}).flat();
}
