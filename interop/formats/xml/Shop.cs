// Compiled twice. Version 1 writes orders; version 2 reads the migrated ones and compares them with its own.
using System;
using System.Collections.Generic;
using System.IO;
using System.Runtime.Serialization;
using System.Text;
using System.Xml;
using System.Xml.Serialization;

namespace Shop {
  [DataContract] public class Line { [DataMember, XmlAttribute] public string sku; [DataMember] public int qty; }
  [DataContract] public class Address { [DataMember] public string city; }
  [DataContract, KnownType(typeof(Card)), KnownType(typeof(Transfer)), XmlInclude(typeof(Card)), XmlInclude(typeof(Transfer))]
  [XmlType(Namespace = "urn:shop")] public abstract class Payment {}
  [DataContract, XmlType(Namespace = "urn:shop")] public class Card : Payment { [DataMember] public string tail; }
  [DataContract, XmlType(Namespace = "urn:shop")] public class Transfer : Payment { [DataMember] public string iban; }

  [DataContract, XmlRoot("Order", Namespace = "urn:shop")]
  public class Order {
#if V2
    [DataMember, XmlAttribute] public long number = 0;
    [DataMember] public string comment;
    [DataMember] public string status;
    [DataMember] public string channel;
#else
    [DataMember, XmlAttribute] public long id;
    [DataMember] public string note;
    [DataMember] public int status;
#endif
    [DataMember] public long least;
    [DataMember] public decimal total;
    [DataMember] public double ratio;
    [DataMember] public string zip;
    [DataMember] public string blank;
    [DataMember] public bool paid;
    [DataMember] public int? discount;
    [DataMember] public DateTime placedAt;
    [DataMember, XmlIgnore] public DateTimeOffset dueAt;
    [DataMember] public byte[] token;
    [DataMember] public List<string> tags;
    [DataMember] public List<long> none;
    [DataMember] public List<Line> lines;
    [DataMember, XmlIgnore] public Dictionary<string, int> stock;
    [DataMember] public Payment payment;
    [DataMember] public Address billing;
    [DataMember] public Address shipping;
  }

  static class Program {
    static Order Sample() {
      var address = new Address { city = "Zürich" };
      var text = " a\r\n\t<&> \"é😀\" ]]> ";
      return new Order {
#if V2
        number = long.MaxValue, comment = text, status = "paid", channel = "web",
#else
        id = long.MaxValue, note = text, status = 1,
#endif
        least = long.MinValue, total = 79228162514264337593543950.335m, ratio = 1e-7, zip = "007", blank = "", paid = true,
        placedAt = new DateTime(2024, 3, 9, 10, 15, 30, DateTimeKind.Utc).AddTicks(1234567),
        dueAt = new DateTimeOffset(2024, 3, 10, 1, 0, 0, TimeSpan.FromMinutes(330)),
        token = new byte[] { 0, 255, 1 }, tags = new List<string> { "one" }, none = new List<long>(),
        lines = new List<Line> { new Line { sku = "01", qty = 2 }, new Line { sku = "B", qty = 3 } },
        stock = new Dictionary<string, int> { { "a b", 5 }, { "007", 0 } },
        payment = new Card { tail = "0042" }, billing = address, shipping = address,
      };
    }

    static readonly XmlSerializer Plain = new XmlSerializer(typeof(Order));
    static DataContractSerializer Contract(bool withReferences) {
      return new DataContractSerializer(typeof(Order), new DataContractSerializerSettings { PreserveObjectReferences = withReferences });
    }

    // A StringWriter makes the declaration say utf-16, whatever the text is saved as.
    static string Print(string library, Order order) {
      var text = new StringWriter();
      using (var writer = XmlWriter.Create(text, new XmlWriterSettings { Indent = true, NewLineHandling = NewLineHandling.Entitize })) {
        if (library == "xmlserializer") Plain.Serialize(writer, order);
        else Contract(library == "datacontract-ids").WriteObject(writer, order);
      }
      return text.ToString();
    }

    static void Main(string[] args) {
      foreach (var library in new[] { "xmlserializer", "datacontract", "datacontract-ids" }) {
#if V2
        foreach (var output in new[] { "original", "format" }) {
          using (var file = File.OpenRead(Path.Combine(args[0], library + "." + output + ".xml"))) {
            var order = (Order)(library == "xmlserializer" ? Plain.Deserialize(file) : Contract(library == "datacontract-ids").ReadObject(file));
            var plain = library.Replace("-ids", "");
            if (Print(plain, order) != Print(plain, Sample())) throw new Exception(library + " " + output + " read as " + Print(plain, order));
            Console.WriteLine(library + " " + output);
          }
        }
#else
        File.WriteAllText(Path.Combine(args[0], library + ".xml"), Print(library, Sample()), new UTF8Encoding(false));
#endif
      }
    }
  }
}
