import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler.StreamThreadExceptionResponse;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.processor.api.ContextualFixedKeyProcessor;
import org.apache.kafka.streams.processor.api.FixedKeyRecord;

/** Usage: StreamsWorker SCHEMAS BROKER SOURCE TARGET THREADS. It commits only what the broker has confirmed. */
public final class StreamsWorker {
  private static final byte[] OLD_VERSION = "1".getBytes(UTF_8);
  private static final byte[] NEW_VERSION = "3".getBytes(UTF_8);

  public static void main(String[] args) throws Exception {
    OrderMigration migration = new OrderMigration(args[0]);
    StreamsBuilder builder = new StreamsBuilder();
    builder.stream(args[2], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .processValues(() -> new ContextualFixedKeyProcessor<byte[], byte[], byte[]>() {
          @Override
          public void process(FixedKeyRecord<byte[], byte[]> record) {
            record.headers().remove("x-schema-version").add("x-schema-version", NEW_VERSION);
            record.headers().add("x-source-version", OLD_VERSION);
            context().forward(record.withValue(migration.apply(record.value())));
          }
        })
        .to(args[3], Produced.with(Serdes.ByteArray(), Serdes.ByteArray()));

    Properties settings = new Properties();
    settings.put("bootstrap.servers", args[1]);
    settings.put("application.id", args[3]);
    settings.put("num.stream.threads", args[4]);
    settings.put("processing.guarantee", "at_least_once");
    settings.put("consumer.isolation.level", "read_committed");
    settings.put("producer.enable.idempotence", "true");
    settings.put("producer.acks", "all");
    settings.put("producer.batch.size", "262144");
    settings.put("producer.linger.ms", "20");

    KafkaStreams streams = new KafkaStreams(builder.build(), settings);
    // A bad record ends the program, and its offset is not committed.
    streams.setUncaughtExceptionHandler(error -> StreamThreadExceptionResponse.SHUTDOWN_CLIENT);
    streams.start();
  }
}
