import java.net.URI;
import java.util.concurrent.Executors;
import org.apache.camel.Exchange;
import org.apache.camel.Message;
import org.apache.camel.builder.RouteBuilder;
import org.apache.camel.component.springrabbit.SpringRabbitMQProducer;
import org.apache.camel.main.Main;
import org.springframework.amqp.rabbit.connection.CachingConnectionFactory;

/** Usage: CamelWorker SCHEMAS URL SOURCE TARGET CONSUMERS. It acknowledges only what the broker has confirmed. */
public final class CamelWorker {
  private static final int PREFETCH = 1000;

  public static void main(String[] args) throws Exception {
    OrderMigration migration = new OrderMigration(args[0]);
    int consumers = Integer.parseInt(args[4]);
    String source = "spring-rabbitmq:default?connectionFactory=#input&autoDeclare=false&rejectAndDontRequeue=false"
        + "&queues=" + args[2] + "&concurrentConsumers=" + consumers
        + "&prefetchCount=" + Math.max(1, PREFETCH / consumers);
    String target = "spring-rabbitmq:default?connectionFactory=#output&confirm=enabled&confirmTimeout=60000"
        + "&routingKey=" + args[3];

    Main camel = new Main();
    camel.bind("input", input(URI.create(args[1]), consumers));
    camel.bind("output", output(URI.create(args[1]), consumers));
    camel.configure().addRoutesBuilder(new RouteBuilder() {
      @Override
      public void configure() throws Exception {
        // The endpoint has no option for `mandatory`, and Spring sets the flag only where there is a callback.
        SpringRabbitMQProducer publish = (SpringRabbitMQProducer) endpoint(target).createProducer();
        publish.getInOnlyTemplate().setMandatory(true);
        publish.getInOnlyTemplate().setReturnsCallback(returned -> {});

        onException(Exception.class).process(exchange -> fail(exchange.getProperty(Exchange.EXCEPTION_CAUGHT)));
        from(source)
            .process(exchange -> {
              Message message = exchange.getMessage();
              message.setBody(migration.apply(message.getBody(byte[].class)));
              message.setHeader("x-schema-version", "3");
              message.setHeader("x-source-version", "1");
            })
            .process(publish);
      }
    });
    camel.run();
  }

  private static CachingConnectionFactory input(URI url, int consumers) {
    CachingConnectionFactory factory = new CachingConnectionFactory(url);
    // Each consumer waits for its confirm, so the client's few threads would hold back all the others.
    factory.setExecutor(Executors.newFixedThreadPool(consumers));
    return factory;
  }

  private static CachingConnectionFactory output(URI url, int consumers) {
    CachingConnectionFactory factory = new CachingConnectionFactory(url);
    factory.setPublisherConfirmType(CachingConnectionFactory.ConfirmType.SIMPLE);
    // With a smaller cache, Spring opens and closes channels as it goes.
    factory.setChannelCacheSize(consumers);
    // This runs before the confirm that follows a return.
    factory.addChannelListener((channel, transactional) -> channel.addReturnListener(back -> fail(back.getReplyText())));
    return factory;
  }

  /** Ends at once, which leaves the message in its queue. */
  private static void fail(Object cause) {
    System.err.println(cause);
    Runtime.getRuntime().halt(1);
  }
}
