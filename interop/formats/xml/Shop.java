package shop;

import com.thoughtworks.xstream.XStream;
import jakarta.xml.bind.*;
import jakarta.xml.bind.annotation.*;
import java.io.*;
import java.math.BigDecimal;
import java.nio.file.*;
import java.time.Instant;
import java.util.*;
import org.axonframework.serialization.SimpleSerializedObject;
import org.axonframework.serialization.xml.XStreamSerializer;

@XmlAccessorType(XmlAccessType.FIELD) class Line { @XmlAttribute String sku; int qty; }
@XmlAccessorType(XmlAccessType.FIELD) class Address { String city; }
@XmlAccessorType(XmlAccessType.FIELD) @XmlSeeAlso({Card.class, Transfer.class}) abstract class Payment {}
@XmlAccessorType(XmlAccessType.FIELD) @XmlType(name = "Card") class Card extends Payment { String tail; }
@XmlAccessorType(XmlAccessType.FIELD) @XmlType(name = "Transfer") class Transfer extends Payment { String iban; }

@XmlAccessorType(XmlAccessType.FIELD)
abstract class Common {
  long least;
  BigDecimal total;
  double ratio;
  String zip, blank;
  boolean paid;
  @XmlElement(nillable = true) Integer discount;
  @XmlTransient Instant placedAt;
  @XmlTransient Date dueAt;
  @XmlTransient Object odd_name$;
  byte[] token;
  List<String> tags;
  List<Long> none;
  @XmlElementWrapper @XmlElement(name = "line") List<Line> lines;
  Map<String, Integer> stock;
  Payment payment;
  Address billing, shipping;
}

@XmlRootElement(name = "Order", namespace = "urn:shop") @XmlAccessorType(XmlAccessType.FIELD)
class OrderV1 extends Common { @XmlAttribute long id; String note; int status; }

@XmlRootElement(name = "Order", namespace = "urn:shop") @XmlAccessorType(XmlAccessType.FIELD)
class OrderV2 extends Common { @XmlAttribute long number; String comment, status, channel; }

/** `write` sends orders of version 1. `read` reads the migrated ones and compares them with its own. */
public class Shop {
  static final String[] LIBRARIES = {"jaxb", "jaxb-latin1", "xstream", "xstream-absolute", "xstream-ids", "xstream-views", "axon"};

  /** Outside UTF-8, JAXB writes a carriage return as it is, and every parser then drops it. */
  static String text(String library) {
    return (library.endsWith("latin1") ? " a" : " a\r") + "\n\t<&> \"é😀\" ]]> ";
  }

  static <T extends Common> T filled(T order) {
    order.least = Long.MIN_VALUE;
    order.total = new BigDecimal("79228162514264337593543950.335");
    order.ratio = 1e-7;
    order.zip = "007";
    order.blank = "";
    order.paid = true;
    order.placedAt = Instant.parse("2024-03-09T10:15:30.123456789Z");
    order.dueAt = Date.from(Instant.parse("2024-03-09T19:30:00.005Z"));
    order.odd_name$ = 5L;
    order.token = new byte[] {0, -1, 1};
    order.tags = new ArrayList<>(List.of("one"));
    order.none = new ArrayList<>();
    order.lines = new ArrayList<>();
    for (String sku : List.of("01", "B")) {
      Line line = new Line();
      line.sku = sku;
      line.qty = order.lines.size() + 2;
      order.lines.add(line);
    }
    order.stock = new HashMap<>(Map.of("a b", 5, "007", 0));
    Card card = new Card();
    card.tail = "0042";
    order.payment = card;
    order.billing = order.shipping = new Address();
    order.billing.city = "Zürich";
    return order;
  }

  static XStream xstream(String library) {
    XStream xstream = new XStream();
    xstream.allowTypesByWildcard(new String[] {"shop.*"});
    if (library.endsWith("absolute")) xstream.setMode(XStream.XPATH_ABSOLUTE_REFERENCES);
    if (library.endsWith("ids")) xstream.setMode(XStream.ID_REFERENCES);
    if (library.endsWith("copies")) xstream.setMode(XStream.NO_REFERENCES);
    return xstream;
  }

  static XStreamSerializer axon() {
    return XStreamSerializer.builder().xStream(xstream("axon")).build();
  }

  static byte[] print(String library, Common order) throws Exception {
    if (library.equals("axon")) return axon().serialize(order, byte[].class).getData();
    if (library.startsWith("xstream")) return xstream(library).toXML(order).getBytes("UTF-8");
    Marshaller marshaller = JAXBContext.newInstance(order.getClass()).createMarshaller();
    if (library.endsWith("latin1")) marshaller.setProperty(Marshaller.JAXB_ENCODING, "ISO-8859-1");
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    marshaller.marshal(order, bytes);
    return bytes.toByteArray();
  }

  static Object parse(String library, byte[] bytes) throws Exception {
    if (library.equals("axon")) return axon().deserialize(new SimpleSerializedObject<>(bytes, byte[].class, "shop.OrderV2", "2"));
    if (library.startsWith("xstream")) return xstream(library).fromXML(new String(bytes, "UTF-8"));
    return JAXBContext.newInstance(OrderV2.class).createUnmarshaller().unmarshal(new ByteArrayInputStream(bytes));
  }

  public static void main(String[] args) throws Exception {
    for (String library : LIBRARIES) {
      if (args[0].equals("write")) {
        OrderV1 order = filled(new OrderV1());
        order.id = Long.MAX_VALUE;
        order.note = text(library);
        order.status = 1;
        if (library.endsWith("views")) {
          order.tags = List.of("one");
          order.none = Collections.emptyList();
          order.lines = Collections.unmodifiableList(Arrays.asList(order.lines.toArray(new Line[0])));
          order.stock = Map.copyOf(order.stock);
        }
        Files.write(Path.of(args[1], library + ".xml"), print(library, order));
        continue;
      }
      OrderV2 expected = filled(new OrderV2());
      expected.number = Long.MAX_VALUE;
      expected.comment = text(library);
      expected.status = "paid";
      expected.channel = "web";
      for (String output : List.of("original", "format")) {
        OrderV2 order = (OrderV2) parse(library, Files.readAllBytes(Path.of(args[1], library + "." + output + ".xml")));
        order.stock = new HashMap<>(order.stock);
        String printer = library.startsWith("jaxb") ? "jaxb" : "xstream-copies";
        String read = new String(print(printer, order), "UTF-8");
        if (!read.equals(new String(print(printer, expected), "UTF-8"))) throw new Exception(library + " " + output + " read as " + read);
        System.out.println(library + " " + output);
      }
    }
  }
}
