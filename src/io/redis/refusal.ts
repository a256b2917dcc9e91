/** Gives `otherwise` where Redis refuses the command, and still rejects while it is down. */
export function unlessRefused<T>(reply: Promise<T>, otherwise: T): Promise<T> {
  return reply.catch((error: Error) => (error.name === "ReplyError" ? otherwise : Promise.reject(error)));
}
