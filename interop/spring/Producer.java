package com.example.shop;

import com.fasterxml.jackson.annotation.*;
import java.math.BigDecimal;
import java.net.URI;
import java.util.*;
import org.springframework.amqp.core.*;
import org.springframework.amqp.rabbit.batch.SimpleBatchingStrategy;
import org.springframework.amqp.rabbit.connection.CachingConnectionFactory;
import org.springframework.amqp.rabbit.core.*;
import org.springframework.amqp.support.converter.JacksonJsonMessageConverter;
import org.springframework.amqp.support.postprocessor.GZipPostProcessor;
import org.springframework.scheduling.concurrent.SimpleAsyncTaskScheduler;

@JsonTypeInfo(use = JsonTypeInfo.Id.CLASS)
interface Payment {}

record CardV1(String digits) implements Payment {}

@JsonInclude(JsonInclude.Include.NON_NULL)
record OrderV1(long id, int state, long placedAt, String note, BigDecimal total, Payment payment) {}

record Refund(long id, BigDecimal amount) {}

record Note(String text) {}

/** Sends messages whose order is the old class, and prints a reply. With a third argument `one`, it sends a single order. */
public class Producer {
  static OrderV1 order(long id, Payment payment) {
    return new OrderV1(id, 1, 1709979330123L, "größer", new BigDecimal("19.90"), payment);
  }

  static <T extends RabbitTemplate> T setUp(T template, String exchange) {
    template.setExchange(exchange);
    template.setRoutingKey("shop.eu");
    template.setMessageConverter(new JacksonJsonMessageConverter());
    template.setReplyTimeout(60_000);
    return template;
  }

  public static void main(String[] args) {
    var connections = new CachingConnectionFactory(URI.create(args[0]));
    var rabbit = setUp(new RabbitTemplate(connections), args[1]);
    if (args.length > 2) {
      rabbit.convertAndSend(new OrderV1(1, 1, 1709979330123L, "größer", null, null), message -> {
        message.getMessageProperties().setMessageId("order-1");
        message.getMessageProperties().setAppId("shop");
        message.getMessageProperties().setTimestamp(new Date(1709979331000L));
        return message;
      });
    } else {
      rabbit.convertAndSend(order(9007199254740993L, new CardV1("4242")));
      rabbit.convertAndSend(order(2, null), new GZipPostProcessor());
      rabbit.convertAndSend(new OrderV1[] {order(3, null), order(4, new CardV1("1111"))});
      rabbit.convertAndSend(new Refund(7, new BigDecimal("0.10")));
      rabbit.convertAndSend(new Note("größer"));

      var byTwo = new SimpleBatchingStrategy(2, 10_000, 60_000);
      var batching = setUp(new BatchingRabbitTemplate(connections, byTwo, new SimpleAsyncTaskScheduler()), args[1]);
      for (var item : List.of(order(5, null), order(6, null), new Note("one"), new Note("two"))) batching.convertAndSend(item);

      System.out.println("reply " + rabbit.convertSendAndReceive(order(8, null)));
    }
    connections.destroy();
    System.exit(0);
  }
}
