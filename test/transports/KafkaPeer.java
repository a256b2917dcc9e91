import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Headers;
import org.apache.kafka.common.serialization.*;

/** Produces to one topic, reads as many records from another, and prints both as JSON lines. Arguments: broker, in, out. */
public class KafkaPeer {
  static String broker, in;
  static int sent = 0;

  public static void main(String[] args) throws Exception {
    broker = args[0];
    in = args[1];
    Random random = new Random(1);
    for (String compression : List.of("none", "gzip", "snappy", "lz4", "zstd")) {
      List<ProducerRecord<byte[], byte[]>> records = new ArrayList<>();
      for (int length = -1; length < 20; length++) {
        byte[] key = length < 0 ? null : new byte[length];
        if (key != null) random.nextBytes(key);
        records.add(record(key, length == 7 ? "several blocks ".repeat(10_000) : compression));
      }
      records.add(record("é".getBytes("UTF-8"), compression));
      records.add(record("é".getBytes("UTF-8"), null));
      try (var producer = producer(Map.of("compression.type", compression))) {
        send(producer, records);
      }
    }
    try (var producer = producer(Map.of("transactional.id", in))) {
      producer.initTransactions();
      for (String outcome : List.of("aborted", "committed", "aborted")) {
        producer.beginTransaction();
        var record = record("t".getBytes(), outcome);
        if (outcome.equals("committed")) {
          send(producer, List.of(record));
          producer.commitTransaction();
        } else {
          producer.send(record).get();
          producer.abortTransaction();
        }
      }
    }
    Map<String, Object> settings = Map.of("bootstrap.servers", broker, "auto.offset.reset", "earliest", "fetch.max.wait.ms", 50);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(consumer.partitionsFor(args[2]).stream().map(each -> new TopicPartition(args[2], each.partition())).toList());
      for (int received = 0; received < sent; ) {
        for (var record : consumer.poll(Duration.ofSeconds(1))) {
          print("received", record.partition(), record.timestamp(), record.key(), record.value(), record.headers());
          received++;
        }
      }
    }
  }

  static KafkaProducer<byte[], byte[]> producer(Map<String, Object> more) {
    Map<String, Object> settings = new HashMap<>(Map.of("bootstrap.servers", broker, "linger.ms", 10_000));
    settings.putAll(more);
    if (more.containsKey("transactional.id")) settings.put("linger.ms", 0);
    return new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
  }

  static long made = 0;

  static ProducerRecord<byte[], byte[]> record(byte[] key, String text) {
    byte[] value = text == null ? null : ("{\"old\":\"" + text + "\"}").getBytes();
    // Times go up and down within a batch.
    long time = System.currentTimeMillis() - (++made % 3) * 100_000;
    var record = new ProducerRecord<>(in, null, time, key, value);
    record.headers().add("n", String.valueOf(made).getBytes()).add("__TypeId__", "T".getBytes()).add("x-schema-version", "1".getBytes());
    record.headers().add("binary", new byte[] {-1, 0}).add("null", null).add("empty", new byte[0]);
    record.headers().add("repeated", "a".getBytes()).add("repeated", null).add("repeated", new byte[] {-2});
    return record;
  }

  static void send(KafkaProducer<byte[], byte[]> producer, List<ProducerRecord<byte[], byte[]>> records) throws Exception {
    var answers = records.stream().map(producer::send).toList();
    producer.flush();
    for (int at = 0; at < records.size(); at++, sent++) {
      var record = records.get(at);
      print("sent", answers.get(at).get().partition(), record.timestamp(), record.key(), record.value(), record.headers());
    }
  }

  static void print(String side, int partition, long time, byte[] key, byte[] value, Headers headers) {
    StringJoiner pairs = new StringJoiner(",");
    for (var header : headers) pairs.add("[\"" + header.key() + "\"," + hex(header.value()) + "]");
    String line = "{\"side\":\"%s\",\"partition\":%d,\"time\":%d,\"key\":%s,\"value\":%s,\"headers\":[%s]}";
    System.out.println(String.format(line, side, partition, time, hex(key), value == null ? null : new String(value), pairs));
  }

  static String hex(byte[] bytes) {
    return bytes == null ? null : "\"" + HexFormat.of().formatHex(bytes) + "\"";
  }
}
