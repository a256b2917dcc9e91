package com.example.shop;

import com.fasterxml.jackson.annotation.JsonTypeInfo;
import java.math.BigDecimal;
import java.net.URI;
import java.time.Instant;
import java.util.*;
import org.springframework.amqp.AmqpRejectAndDontRequeueException;
import org.springframework.amqp.rabbit.annotation.*;
import org.springframework.amqp.rabbit.config.SimpleRabbitListenerContainerFactory;
import org.springframework.amqp.rabbit.connection.CachingConnectionFactory;
import org.springframework.amqp.support.converter.JacksonJsonMessageConverter;
import org.springframework.amqp.support.postprocessor.DelegatingDecompressingPostProcessor;
import org.springframework.context.annotation.*;

@JsonTypeInfo(use = JsonTypeInfo.Id.CLASS)
interface Payment {}

record Card(String last4) implements Payment {}

enum Status { NEW, PAID }

record Order(long id, Status status, Instant placedAt, String note, BigDecimal total, Payment payment) {}

record Refund(long id, BigDecimal amount) {}

record Note(String text) {}

/** Picks its handler by `__TypeId__`. It is compiled apart from the producer, and so has none of the old classes. */
@EnableRabbit
@RabbitListener(queues = "${queue}")
public class Consumer {
  @RabbitHandler
  String onOrder(Order order) {
    System.out.println(order);
    return order.id() == 8 ? order.status().name() : null;
  }

  @RabbitHandler
  void onOrders(Order[] orders) {
    System.out.println(Arrays.toString(orders));
  }

  @RabbitHandler
  void onRefund(Refund refund) {
    System.out.println(refund);
  }

  @RabbitHandler
  void onNote(Note note) {
    System.out.println(note);
  }

  @Bean
  static SimpleRabbitListenerContainerFactory rabbitListenerContainerFactory() {
    var factory = new SimpleRabbitListenerContainerFactory();
    factory.setConnectionFactory(new CachingConnectionFactory(URI.create(System.getProperty("url"))));
    factory.setMessageConverter(new JacksonJsonMessageConverter("com.example.shop"));
    factory.setAfterReceivePostProcessors(new DelegatingDecompressingPostProcessor());
    factory.setErrorHandler(error -> {
      System.out.println("refused " + error.getCause());
      throw new AmqpRejectAndDontRequeueException(error);
    });
    return factory;
  }

  public static void main(String[] args) {
    System.setProperty("url", args[0]);
    System.setProperty("queue", args[1]);
    new AnnotationConfigApplicationContext(Consumer.class);
  }
}
