import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.networknt.schema.OutputFormat;
import com.networknt.schema.Schema;
import com.networknt.schema.SchemaLocation;
import com.networknt.schema.SchemaRegistry;
import com.networknt.schema.dialect.Dialect;
import com.networknt.schema.dialect.Dialects;
import com.networknt.schema.format.PatternFormat;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Does what hand-written.ts does, but keeps long ids. Threads may share it. */
final class OrderMigration {
  enum Status { NEW, PAID, SHIPPED, CANCELLED }
  record Customer(String email) {}
  record Line(String sku, int quantity) {}
  record Address(String street, String city, String country) {}
  record Order(long orderId, Status status, Customer customer, Instant placedAt, BigDecimal total, String currency,
      List<Line> lines, Address shipTo) {}

  private static final Status[] STATUSES = Status.values();
  private static final DateTimeFormatter MILLISECONDS = new DateTimeFormatterBuilder().appendInstant(3).toFormatter();
  private static final ObjectMapper JSON = new ObjectMapper().enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS);

  private final Schema v1;
  private final Schema v3;

  OrderMigration(String registry) throws IOException {
    Map<String, String> texts = new HashMap<>();
    for (String name : List.of("shop.Address/v1", "shop.OrderPlaced/v1", "shop.OrderPlaced/v3"))
      texts.put(idOf(name), Files.readString(Path.of(registry, name + ".schema.json")));
    Dialect dialect = Dialect.builder(Dialects.getDraft7())
        .format(PatternFormat.of("decimal", "^-?\\d+(?:\\.\\d+)?$", null))
        .build();
    SchemaRegistry schemas = SchemaRegistry.withDialect(dialect, builder -> builder.schemas(texts));
    v1 = schemas.getSchema(SchemaLocation.of(idOf("shop.OrderPlaced/v1")));
    v3 = schemas.getSchema(SchemaLocation.of(idOf("shop.OrderPlaced/v3")));
    v1.initializeValidators();
    v3.initializeValidators();
  }

  private static String idOf(String name) {
    return "registry:/" + name + ".schema.json";
  }

  byte[] apply(byte[] body) {
    try {
      JsonNode old = JSON.readTree(body);
      if (!v1.validate(old, OutputFormat.BOOLEAN)) throw new IllegalArgumentException("not a valid version 1");
      JsonNode data = migrate(old);
      if (!v3.validate(data, OutputFormat.BOOLEAN)) throw new IllegalArgumentException("not a valid version 3");
      if (build(data).total().signum() < 0) throw new IllegalArgumentException("a total cannot be negative");
      return JSON.writeValueAsBytes(data);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  private static JsonNode migrate(JsonNode old) {
    ObjectNode data = JSON.createObjectNode();
    data.set("orderId", old.get("orderId"));
    data.put("status", STATUSES[old.get("status").intValue()].name());
    data.put("placedAt", MILLISECONDS.format(Instant.ofEpochMilli(old.get("placedAt").longValue())));
    data.put("total", old.get("total").decimalValue().toPlainString());
    ArrayNode lines = data.putArray("lines");
    for (JsonNode line : old.get("lines"))
      lines.addObject().<ObjectNode>set("sku", line.get("sku")).set("quantity", line.get("qty"));
    if (old.has("shipTo")) data.set("shipTo", old.get("shipTo"));
    if (old.has("note")) data.set("note", old.get("note"));
    data.putObject("customer").set("email", old.get("email"));
    return data.put("currency", "EUR");
  }

  private static Order build(JsonNode data) {
    // The validator does not know the format int64.
    if (!data.get("orderId").canConvertToLong()) throw new IllegalArgumentException("an id must fit 64 bits");
    List<Line> lines = new ArrayList<>();
    for (JsonNode line : data.get("lines"))
      lines.add(new Line(line.get("sku").textValue(), line.get("quantity").intValue()));
    JsonNode to = data.get("shipTo");
    return new Order(
        data.get("orderId").longValue(),
        Status.valueOf(data.get("status").textValue()),
        new Customer(data.get("customer").get("email").textValue()),
        Instant.parse(data.get("placedAt").textValue()),
        new BigDecimal(data.get("total").textValue()),
        data.get("currency").textValue(),
        lines,
        to == null ? null
            : new Address(to.path("street").textValue(), to.get("city").textValue(), to.get("country").textValue()));
  }
}
