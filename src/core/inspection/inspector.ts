import { mayHaveOwnMarks } from "../codecs/own-marks.ts";
import { Mask, NO_MASK } from "../masking/mask.ts";
import { Masker } from "../masking/masker.ts";
import type { Message } from "../messages/message.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";
import type { Inspection } from "./inspection.ts";
import { type Match, matchIn, mayMatch } from "./match.ts";
import type { Query } from "./query.ts";
import { mayKill, type StoredFailure } from "./stored-failure.ts";
import { MessageView } from "./view.ts";

export interface ViewOptions {
  reveal?: boolean;
  /** The stored failure that the message belongs to. One that has ended a process is not decoded. */
  failure?: StoredFailure;
  edition?: number;
  /** That of the failure's other editions. */
  others?: Mask | undefined;
  /** Decodes it all the same. */
  mayDie?: boolean;
}

/** Shows messages to people, with sensitive values hidden. Nothing here has any effect. */
export class Inspector {
  readonly masker: Masker;
  readonly pipeline: Pipeline;

  /** Messages go through `pipeline`. The marks of the `others` count too. */
  constructor(pipeline: Pipeline, ...others: Pipeline[]) {
    this.pipeline = pipeline;
    this.masker = new Masker([pipeline, ...others]);
  }

  view(message: Message, { reveal = false, failure, edition, others, mayDie }: ViewOptions = {}): MessageView {
    const { masker } = this;
    if (failure && !mayDie && mayKill(failure, edition)) {
      const mask = reveal ? NO_MASK : this.#within(failure, masker.maskOfUnread(message, failure.fault.type), others);
      return new MessageView(message, undefined, { mask, reveal });
    }
    if (reveal || this.#hidesNothing(message, others))
      return new MessageView(message, this.pipeline, { mask: NO_MASK, reveal });
    const items = this.pipeline.examine(message);
    return new MessageView(message, this.pipeline, {
      mask: this.#within(failure, masker.maskOf(message, items), others),
      reveal,
      items,
    });
  }

  inspect(message: Message, { reveal = false } = {}): Inspection {
    return this.view(message, { reveal }).inspect();
  }

  /** Where the query matches what a person is shown of the message. */
  find(
    message: Message,
    query: Query,
    { reveal = false, failure, edition, others }: ViewOptions = {},
  ): Match | undefined {
    const isUnread = failure !== undefined && mayKill(failure, edition);
    const pipeline = isUnread ? undefined : this.pipeline;
    const outputId = failure?.progress.messageId;
    // Most messages lack the text even unmasked.
    const bare = new MessageView(message, pipeline, { mask: NO_MASK, reveal });
    const unmasked = bare.searchable(outputId);
    const match = mayMatch(unmasked, query) ? matchIn(unmasked, query) : undefined;
    if (!match || reveal || this.#hidesNothing(message, others)) return match;
    if (isUnread) return matchIn(this.view(message, { failure, edition, others }).searchable(outputId), query);
    const { items } = bare;
    const mask = this.#within(failure, this.masker.maskOf(message, items), others);
    return matchIn(new MessageView(message, pipeline, { mask, reveal, items }).searchable(outputId), query);
  }

  #hidesNothing({ body }: Message, others: Mask | undefined): boolean {
    return this.masker.paths.isEmpty && !others && !mayHaveOwnMarks(body);
  }

  #within(failure: StoredFailure | undefined, own: Mask, others: Mask | undefined): Mask {
    const mask = others ? Mask.joining(this.masker.paths, [own, others]) : own;
    return failure?.progress.item ? this.masker.withinBatch(mask, failure.fault.type) : mask;
  }
}
