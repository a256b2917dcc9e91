import java.io.*;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.file.*;
import java.time.*;
import java.util.*;
import org.apache.avro.*;
import org.apache.avro.data.TimeConversions.*;
import org.apache.avro.file.*;
import org.apache.avro.generic.*;
import org.apache.avro.message.*;
import org.apache.avro.util.TimePeriod;

/** `write SCHEMA FOLDER` writes the samples there. `read SCHEMA FOLDER` fails unless its files hold the same values. */
public class Peer {
  static final GenericData MODEL = new GenericData();
  static Schema schema;

  public static void main(String[] args) throws Exception {
    for (Conversion<?> conversion : List.of(
        new Conversions.DecimalConversion(), new Conversions.BigDecimalConversion(), new Conversions.UUIDConversion(),
        new Conversions.DurationConversion(), new DateConversion(), new TimeMillisConversion(), new TimeMicrosConversion(),
        new TimestampMillisConversion(), new TimestampMicrosConversion(), new TimestampNanosConversion(),
        new LocalTimestampMillisConversion(), new LocalTimestampMicrosConversion(), new LocalTimestampNanosConversion()))
      MODEL.addLogicalTypeConversion(conversion);
    schema = new Schema.Parser().parse(new File(args[1]));
    if (args[0].equals("write")) write(Path.of(args[2]));
    else read(Path.of(args[2]));
    System.out.println("Avro " + Schema.class.getPackage().getImplementationVersion() + " for Java");
  }

  static List<GenericRecord> samples() {
    return List.of(
        record(schema, Integer.MAX_VALUE, Long.MAX_VALUE, 0.1f, Double.MAX_VALUE, true, "Zoë 😀",
            ByteBuffer.wrap(new byte[] {0, -1}), digest(1, 2), status("PAID"), Map.of("__proto__", 9007199254740993L), "gift", 1L,
            List.of(part(part(null))), new BigDecimal("99999999999999999999999999999.999999999"), new BigDecimal("19.90"),
            new BigDecimal("19.90"), UUID.fromString("123e4567-e89b-12d3-a456-426614174000"),
            UUID.fromString("ffffffff-0000-4000-8000-000000000001"), LocalDate.of(9999, 12, 31), LocalTime.parse("23:59:59.999"),
            LocalTime.parse("23:59:59.999999"), Instant.parse("9999-12-31T23:59:59.999Z"),
            Instant.parse("9999-12-31T23:59:59.999999Z"), Instant.EPOCH.plusNanos(Long.MAX_VALUE),
            LocalDateTime.parse("2024-02-29T12:00:00.001"), LocalDateTime.parse("2024-02-29T12:00:00.000001"),
            LocalDateTime.parse("2024-02-29T12:00:00.000000001"), TimePeriod.of(14, 3, 4294967295L)),
        record(schema, Integer.MIN_VALUE, Long.MIN_VALUE, -Float.MAX_VALUE, Double.MIN_VALUE, false, "",
            ByteBuffer.allocate(0), digest(-1, -1), status("NEW"), Map.of("a", -4503599627370497L), null, 1, List.of(),
            new BigDecimal("-0.000000128"), new BigDecimal("-9999999999999999.99"),
            new BigDecimal("-123456789012345678901234567890e5"), new UUID(0, 0), new UUID(0, 0), LocalDate.of(1, 1, 1),
            LocalTime.MIDNIGHT, LocalTime.ofNanoOfDay(1000), Instant.ofEpochMilli(-1), Instant.parse("0001-01-01T00:00:00.000001Z"),
            Instant.EPOCH.plusNanos(1), LocalDateTime.parse("1969-12-31T23:59:59.999"),
            LocalDateTime.parse("1900-01-01T00:00:00.000001"), LocalDateTime.parse("1970-01-01T00:00:00"), TimePeriod.of(0, 0, 0)));
  }

  static void write(Path folder) throws IOException {
    for (int at = 0; at < samples().size(); at++) {
      GenericRecord sample = samples().get(at);
      new RawMessageEncoder<>(MODEL, schema).encode(sample, Files.newOutputStream(folder.resolve("bare-" + at)));
      new BinaryMessageEncoder<>(MODEL, schema).encode(sample, Files.newOutputStream(folder.resolve("single-" + at)));
      try (OutputStream out = Files.newOutputStream(folder.resolve("blocking-" + at))) {
        var encoder = org.apache.avro.io.EncoderFactory.get().blockingBinaryEncoder(out, null);
        new GenericDatumWriter<>(schema, MODEL).write(sample, encoder);
        encoder.flush();
      }
    }
    Map<String, CodecFactory> codecs = Map.of("null", CodecFactory.nullCodec(), "deflate", CodecFactory.deflateCodec(6),
        "snappy", CodecFactory.snappyCodec(), "zstandard", CodecFactory.zstandardCodec(3),
        "zstandard22", CodecFactory.zstandardCodec(22, true));
    for (var codec : codecs.entrySet()) {
      writeFile(folder.resolve("file-" + codec.getKey()), codec.getValue(), 1);
      writeFile(folder.resolve("long-" + codec.getKey()), codec.getValue(), 1500);
    }
  }

  static void writeFile(Path file, CodecFactory codec, int repeats) throws IOException {
    try (var writer = new DataFileWriter<>(new GenericDatumWriter<GenericRecord>(schema, MODEL))) {
      writer.setCodec(codec).setSyncInterval(300_000).create(schema, file.toFile());
      for (int left = repeats; left > 0; left--) for (GenericRecord sample : samples()) writer.append(sample);
    }
  }

  static void read(Path folder) throws IOException {
    for (int at = 0; at < samples().size(); at++) {
      GenericRecord sample = samples().get(at);
      same(sample, new RawMessageDecoder<GenericRecord>(MODEL, schema).decode(Files.readAllBytes(folder.resolve("bare-" + at))));
      same(sample, new BinaryMessageDecoder<GenericRecord>(MODEL, schema).decode(Files.readAllBytes(folder.resolve("single-" + at))));
      try (var file = new DataFileReader<>(folder.resolve("file-" + at).toFile(), new GenericDatumReader<GenericRecord>(null, null, MODEL))) {
        same(sample, file.next());
        if (file.hasNext()) throw new AssertionError("The file has a second record");
      }
    }
  }

  static void same(GenericRecord expected, GenericRecord found) {
    for (Schema.Field field : schema.getFields()) {
      Object left = expected.get(field.pos()), right = found.get(field.name());
      // Text comes back as Utf8, and lists as Avro's own.
      boolean isOwn = left instanceof String || left instanceof Map || left instanceof List;
      if (!(isOwn ? MODEL.toString(left).equals(MODEL.toString(right)) : Objects.equals(left, right)))
        throw new AssertionError(field.name() + " is " + right + ", not " + left);
    }
  }

  static GenericRecord record(Schema type, Object... values) {
    GenericRecord record = new GenericData.Record(type);
    for (int at = 0; at < values.length; at++) record.put(at, values[at]);
    return record;
  }

  static GenericRecord part(GenericRecord inner) {
    return record(schema.getField("parts").schema().getElementType(), new Object[] {inner});
  }

  static Object digest(int first, int second) {
    return new GenericData.Fixed(schema.getField("digest").schema(), new byte[] {(byte) first, (byte) second});
  }

  static Object status(String symbol) {
    return new GenericData.EnumSymbol(schema.getField("status").schema(), symbol);
  }
}
