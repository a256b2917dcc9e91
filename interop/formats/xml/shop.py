"""`write` sends an order of version 1. `read` reads the migrated one and compares it with its own."""
import sys
from xml.etree import ElementTree

# ElementTree writes a carriage return as it is, and every parser then drops it.
TEXT = ' a\n\t<&> "é😀" ]]> '


def order(attributes, **own):
    root = ElementTree.Element("{urn:shop}Order", attributes)

    def add(parent, name, text=None, **more):
        child = ElementTree.SubElement(parent, "{urn:shop}" + name, more)
        child.text = text
        return child

    fields = dict(least=str(-(2**63)), total="79228162514264337593543950.335", ratio="0.0000001", zip="007")
    fields.update(blank=None, paid="true", placedAt="2024-03-09T10:15:30.123456789Z", token="AP8B", tags="one")
    for name, text in {**own, **fields}.items():
        add(root, name, text)
    add(root, "discount", **{"{http://www.w3.org/2001/XMLSchema-instance}nil": "true"})
    for sku, qty in ("01", "2"), ("B", "3"):
        add(add(root, "lines", sku=sku), "qty", qty)
    add(add(root, "payment"), "tail", "0042")
    for name in "billing", "shipping":
        add(add(root, name), "city", "Zürich")
    return root


def plain(element):
    """Without the type mark, and with only the children of one name in order."""
    attributes = {name: text for name, text in element.attrib.items() if not name.endswith("}type")}
    return element.tag, attributes, element.text, sorted(map(plain, element), key=lambda child: child[0])


action, folder = sys.argv[1:]
if action == "write":
    sent = order({"id": str(2**63 - 1)}, note=TEXT, status="1")
    ElementTree.ElementTree(sent).write(f"{folder}/elementtree.xml", encoding="utf-16")
else:
    expected = order({"number": str(2**63 - 1)}, comment=TEXT, status="paid", channel="web")
    for output in "original", "format":
        read = ElementTree.parse(f"{folder}/elementtree.{output}.xml").getroot()
        assert plain(read) == plain(expected), plain(read)
        print("elementtree", output)
