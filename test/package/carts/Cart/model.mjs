import { basename } from "node:path";
import { Decimal } from "upcaster";

export default (data) => ({ total: new Decimal(data.total), counts: new Map([[basename(data.item), 1]]) });
