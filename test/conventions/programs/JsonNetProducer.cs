using System;
using System.Collections;
using System.Collections.Generic;
using System.Runtime.Serialization.Formatters;
using System.Text;
using Newtonsoft.Json;
using Newtonsoft.Json.Converters;
using RabbitMQ.Client;

namespace Example.Shop
{
    public enum Status { NEW, PAID }

    public abstract class Payment {}

    public class Card : Payment { public string digits = "4242"; }

    public class Transfer : Payment { public string iban = "DE02120300000000202051"; }

    public class Order
    {
        public long id = 9007199254740993;
        [JsonConverter(typeof(StringEnumConverter))] public Status state = Status.PAID;
        public string[] notes = { "größer", "gift" };
        public List<Payment> payments = new List<Payment> { new Card(), new Transfer() };
        [JsonProperty(NullValueHandling = NullValueHandling.Ignore)] public byte[] signature;
        [JsonProperty(NullValueHandling = NullValueHandling.Ignore)] public Order replaces;
    }

    public class Page<T>
    {
        public int number = 1;
        public List<T> items = new List<T>();
    }

    /// Sends orders under each of Json.NET's type name and reference settings. Arguments: the broker's URL and the queue.
    public static class JsonNetProducer
    {
        public static void Main(string[] arguments)
        {
            var objects = new JsonSerializerSettings { TypeNameHandling = TypeNameHandling.Objects };
            var all = new JsonSerializerSettings { TypeNameHandling = TypeNameHandling.All };
            var auto = new JsonSerializerSettings { TypeNameHandling = TypeNameHandling.Auto };
            var full = new JsonSerializerSettings { TypeNameHandling = TypeNameHandling.All, TypeNameAssemblyFormat = FormatterAssemblyStyle.Full };
            var references = new JsonSerializerSettings { TypeNameHandling = TypeNameHandling.All, PreserveReferencesHandling = PreserveReferencesHandling.All };
            var twice = new Order();
            var cyclic = new Order();
            cyclic.replaces = cyclic;

            var broker = new Uri(arguments[0]);
            using (var connection = new ConnectionFactory { Protocol = Protocols.AMQP_0_8, HostName = broker.Host, Port = broker.Port }.CreateConnection())
            using (var channel = connection.CreateModel())
            {
                Action<string, object, JsonSerializerSettings> send = (label, content, settings) =>
                {
                    IBasicProperties properties = channel.CreateBasicProperties();
                    properties.Headers = new Hashtable();
                    properties.Headers["case"] = label;
                    channel.BasicPublish("", arguments[1], properties, Encoding.UTF8.GetBytes(JsonConvert.SerializeObject(content, settings)));
                };
                send("objects", new Order(), objects);
                send("all", new Order(), all);
                send("auto", new Order(), auto);
                send("full", new Order(), full);
                send("bytes", new Order { signature = new byte[] { 1, 2, 3 } }, all);
                send("list", new List<Order> { new Order(), new Order() }, full);
                send("array", new[] { new Order(), new Order() }, all);
                send("dictionary", new Dictionary<string, Order> { { "a", new Order() } }, full);
                send("page", new Page<Order> { items = { new Order() } }, full);
                send("references", new List<Order> { twice, twice }, references);
                send("cycle", cyclic, references);
            }
        }
    }
}
