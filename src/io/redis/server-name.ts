import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { type RedisOptions, type SentinelAddress, SentinelConnector } from "ioredis";

/** Options with which each TLS connection names its host. Node sends SNI only when it is given a `servername`. */
export function withServerNames(options: RedisOptions): RedisOptions {
  const { sentinels, tls, host = "" } = options;
  if (sentinels) return { ...options, Connector: NamingSentinelConnector as unknown as RedisOptions["Connector"] };
  return { ...options, tls: tls && withServerName(tls as ConnectionOptions, host) };
}

/** An IP address may not be sent. A name in `tls` is kept. */
export function withServerName(tls: ConnectionOptions, host: string): ConnectionOptions {
  return isIP(host) ? tls : { servername: host.replace(/\.$/, ""), ...tls };
}

/** What ioredis calls for each Sentinel and for the master. They are private there, so a test holds it to them. */
interface ConnectorHooks {
  connectToSentinel(sentinel: SentinelAddress, options?: RedisOptions): unknown;
  resolveMaster(sentinel: unknown): Promise<SentinelAddress | null>;
}

/** Names each host that it connects to, where ioredis has one set of TLS options for all. */
class NamingSentinelConnector extends (SentinelConnector as unknown as new (options: RedisOptions) => ConnectorHooks) {
  declare options: RedisOptions;

  override connectToSentinel(sentinel: SentinelAddress, options?: RedisOptions): unknown {
    const { sentinelTLS } = this.options;
    return super.connectToSentinel(sentinel, {
      tls: sentinelTLS && withServerName(sentinelTLS, sentinel.host),
      ...options,
    });
  }

  override async resolveMaster(sentinel: unknown): Promise<SentinelAddress | null> {
    const master = await super.resolveMaster(sentinel);
    return master && { ...master, ...withServerName({}, master.host) };
  }
}
