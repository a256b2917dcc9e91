// An old producer: it sends a serialized object whose carrier is an enum.
//   java -cp /usr/share/java/amqp-client.jar:/usr/share/java/slf4j-api.jar:/usr/share/java/slf4j-nop.jar \
//     examples/java/SendParcel.java [AMQP_URL [QUEUE]]
package com.example.shop;

import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.ConnectionFactory;
import java.io.ByteArrayOutputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.List;

public class SendParcel {
  public static void main(String[] args) throws Exception {
    var body = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(body)) {
      out.writeObject(new ParcelShipped());
    }
    var factory = new ConnectionFactory();
    factory.setUri(args.length > 0 ? args[0] : "amqp://127.0.0.1");
    var queue = args.length > 1 ? args[1] : "orders.raw";
    try (var connection = factory.newConnection()) {
      var channel = connection.createChannel();
      channel.confirmSelect();
      channel.queueDeclare(queue, true, false, false, null);
      var properties = new AMQP.BasicProperties.Builder().contentType("application/x-java-serialized-object").deliveryMode(2);
      channel.basicPublish("", queue, properties.build(), body.toByteArray());
      channel.waitForConfirmsOrDie();
    }
  }
}

enum Carrier { POST, COURIER, FREIGHT }

class ParcelShipped implements Serializable {
  private static final long serialVersionUID = 1L;

  long orderId = 9007199254740993L;
  Carrier carrier = Carrier.COURIER;
  Instant shippedAt = Instant.parse("2024-03-09T10:15:30Z");
  List<String> skus = List.of("A-1", "B-2");
  BigDecimal weightKg = new BigDecimal("1.25");
}
