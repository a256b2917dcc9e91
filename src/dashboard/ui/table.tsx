import type { ComponentChildren, VNode } from "preact";

interface Column<Row> {
  title: ComponentChildren;
  /** `number` aligns right, `fill` takes the spare width, `wide-only` is left out on a narrow screen. */
  class?: string;
  cell(row: Row): ComponentChildren;
}

interface TableProps<Row> {
  rows: readonly Row[];
  columns: readonly Column<Row>[];
  /** For rows that hold a link: j and k then move among them, and focus stays with a row that moves. */
  idOf?(row: Row): string;
  empty?: VNode;
}

export function Table<Row>({ rows, columns, idOf, empty }: TableProps<Row>): VNode | undefined {
  if (rows.length === 0) return empty;
  return (
    <div class="scrolls" tabIndex={idOf ? undefined : 0}>
      <table>
        <thead>
          <tr>
            {columns.map((column, index) => (
              <th key={index} scope="col" class={column.class}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, pageLocation) => (
            <tr key={idOf?.(row) ?? pageLocation} data-row={idOf && ""}>
              {columns.map((column, index) => (
                <td key={index} class={column.class}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
