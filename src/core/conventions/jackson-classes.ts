import { isDecimalText } from "../json/decimal.ts";
import { isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";

type Form = (value: JsonValue) => boolean;

const text =
  (pattern: RegExp): Form =>
  (value) =>
    typeof value === "string" && pattern.test(value);
const isNumber: Form = (value) =>
  isJsonNumber(value) || (typeof value === "string" && (isDecimalText(value) || /^(?:NaN|-?Infinity)$/.test(value)));
const isTimeText = text(/^[-+P]*T?-?\d[\w:.+/[\] -]*$/);
const isTime: Form = (value) => isJsonNumber(value) || isTimeText(value);

/** The first pattern that matches a class gives its form. Jackson names no interface, and wraps no String, Integer, Double or Boolean. */
const FORMS: readonly (readonly [RegExp, Form])[] = [
  [/^java\.util\.(?:Collection|List|Queue|Deque|(?:Sorted|Navigable)?(?:Set|Map))$/, () => false],
  [/^\[[BC]$/, (value) => typeof value === "string" || Array.isArray(value)],
  [/^\[|^java\.util\.[\w.$]*(?:List|Set|Queue|Deque|Vector|Stack|Collection|Values|View)(?:N|12)?$/, Array.isArray],
  [/^java\.util\.[\w.$]*(?:Map[N1]?|Hashtable|Properties)$/, isJsonObject],
  [
    /^java\.(?:lang\.(?:Long|Short|Byte|Float)|math\.Big\w+|util\.concurrent\.atomic\.Atomic(?:Integer|Long))$/,
    isNumber,
  ],
  [/^java\.(?:util\.(?:Date|GregorianCalendar)|sql\.(?:Date|Time|Timestamp))$/, isTime],
  [
    /^java\.time\.(?:DayOfWeek|Month|Zone(?:Id|Offset|Region))$|^java\.util\.(?:Locale|Currency|TimeZone)$/,
    text(/^[\w#+:/-]*$/),
  ],
  [/^java\.time\.\w+(?<!Exception)$/, (value) => isTime(value) || (Array.isArray(value) && value.every(isJsonNumber))],
  [/^java\.util\.UUID$/, text(/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i)],
  [/^java\.lang\.Character$/, text(/^.$/s)],
  [/^java\.(?:net\.(?:UR[IL]|InetAddress|InetSocketAddress)|lang\.Class)$/, text(/^\S+$/)],
  [/^java\.(?:io\.File|nio\.file\.Path|util\.regex\.Pattern)$/, (value) => typeof value === "string"],
];
const LONGEST_NAME = 300;

/** Whether default typing wraps this class of the JDK, and writes it as such a value. */
export function isJdkWrapper(name: string, value: JsonValue): boolean {
  return name.length <= LONGEST_NAME && (FORMS.find(([pattern]) => pattern.test(name))?.[1](value) ?? false);
}
