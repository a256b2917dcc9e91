// A Protobuf body's content type can name its message: `application/x-protobuf; proto=shop.Order`.

const PARAMETER = /(?<=;\s{0,9}(?:proto|messageType)\s{0,9}=\s{0,9}"?\.?)\w[^\s";]*/i;

export function messageParameter(contentType: string | undefined): string | undefined {
  return contentType?.includes(";") ? PARAMETER.exec(contentType)?.[0] : undefined;
}

export function withMessageParameter(contentType: string, rename: (name: string) => string): string {
  return contentType.replace(PARAMETER, rename);
}
