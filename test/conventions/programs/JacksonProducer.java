package com.example.shop;

import com.fasterxml.jackson.annotation.JsonTypeInfo;
import com.fasterxml.jackson.annotation.JsonTypeInfo.As;
import com.fasterxml.jackson.annotation.JsonTypeInfo.Id;
import com.fasterxml.jackson.annotation.JsonTypeName;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectMapper.DefaultTyping;
import com.fasterxml.jackson.datatype.joda.JodaModule;
import com.rabbitmq.client.AMQP;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import com.rabbitmq.client.ConnectionFactory;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Sends one order in each of Jackson's layouts. Arguments: the broker's URL and the queue. */
public class JacksonProducer {
  public static void main(String[] arguments) throws Exception {
    Map<String, byte[]> bodies = new LinkedHashMap<>();
    bodies.put("class", tagging(ByClass.class).writeValueAsBytes(new Order()));
    bodies.put("minimal-class", tagging(ByMinimalClass.class).writeValueAsBytes(new Order()));
    bodies.put("name", tagging(ByName.class).writeValueAsBytes(new Order()));
    bodies.put("wrapper-object", tagging(InObject.class).writeValueAsBytes(new Order()));
    bodies.put("wrapper-array", tagging(InArray.class).writeValueAsBytes(new Order()));
    bodies.put("default-typing", defaultTyping(As.WRAPPER_ARRAY).writeValueAsBytes(new Order()));
    bodies.put("default-typing-property", defaultTyping(As.PROPERTY).writeValueAsBytes(new Order()));
    bodies.put("array", tagging(ByClass.class).writeValueAsBytes(new Order[] {new Order(), new Order()}));
    bodies.put("dates", new ObjectMapper().registerModule(new JodaModule()).writeValueAsBytes(new Delivery()));

    ConnectionFactory factory = new ConnectionFactory();
    factory.setUri(arguments[0]);
    try (Connection connection = factory.newConnection()) {
      Channel channel = connection.createChannel();
      channel.confirmSelect();
      for (Map.Entry<String, byte[]> each : bodies.entrySet()) {
        AMQP.BasicProperties properties =
            new AMQP.BasicProperties.Builder().contentType("application/json").headers(Map.of("case", each.getKey())).build();
        channel.basicPublish("", arguments[1], properties, each.getValue());
      }
      channel.waitForConfirmsOrDie();
    }
  }

  static ObjectMapper tagging(Class<?> annotations) {
    return new ObjectMapper().addMixIn(Order.class, annotations).addMixIn(Payment.class, annotations);
  }

  static ObjectMapper defaultTyping(As layout) {
    ObjectMapper mapper = new ObjectMapper();
    return mapper.activateDefaultTyping(mapper.getPolymorphicTypeValidator(), DefaultTyping.NON_FINAL, layout);
  }
}

@JsonTypeInfo(use = Id.CLASS)
interface ByClass {}

@JsonTypeInfo(use = Id.MINIMAL_CLASS)
interface ByMinimalClass {}

@JsonTypeInfo(use = Id.NAME)
interface ByName {}

@JsonTypeInfo(use = Id.NAME, include = As.WRAPPER_OBJECT)
interface InObject {}

@JsonTypeInfo(use = Id.CLASS, include = As.WRAPPER_ARRAY)
interface InArray {}

enum Status { NEW, PAID }

class Order {
  public long id = 9007199254740993L;
  public Status state = Status.PAID;
  public List<String> notes = new ArrayList<>(List.of("größer", "gift"));
  public List<Payment> payments = new ArrayList<>(List.of(new Card(), new Transfer()));
}

abstract class Payment {}

@JsonTypeName("Card")
class Card extends Payment {
  public String digits = "4242";
}

@JsonTypeName("Transfer")
class Transfer extends Payment {
  public String iban = "DE02120300000000202051";
}

@JsonTypeInfo(use = Id.CLASS)
class Delivery {
  public org.joda.time.LocalDate day = new org.joda.time.LocalDate(2024, 3, 9);
  public org.joda.time.LocalTime opens = new org.joda.time.LocalTime(8, 30);
  public org.joda.time.LocalDateTime loaded = new org.joda.time.LocalDateTime(2024, 3, 9, 10, 15, 30, 123);
  public java.util.Date signed = new java.util.Date(1709979330123L);
}
