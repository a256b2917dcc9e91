import java.io.IOException;
import java.math.BigInteger;
import java.time.Instant;
import java.util.Base64;
import org.msgpack.core.MessageBufferPacker;
import org.msgpack.core.MessagePack;
import org.msgpack.value.Value;

/** Prints a scan in base64. Given messages instead, fails unless each has that scan under "scan". */
public class Exchange {
  public static void main(String[] messages) throws IOException {
    byte[] scan = scan();
    if (messages.length == 0) System.out.println(Base64.getEncoder().encodeToString(scan));
    Value expected = MessagePack.newDefaultUnpacker(scan).unpackValue();
    for (String message : messages) {
      Value read = MessagePack.newDefaultUnpacker(Base64.getDecoder().decode(message)).unpackValue();
      Value moved = read.asMapValue().map().get(org.msgpack.value.ValueFactory.newString("scan"));
      if (!expected.equals(moved)) throw new AssertionError("Expected " + expected + ", found " + read);
    }
  }

  static byte[] scan() throws IOException {
    MessageBufferPacker out = MessagePack.newDefaultBufferPacker();
    out.packMapHeader(8);
    out.packString("ids").packArrayHeader(3).packLong(Long.MIN_VALUE).packLong(9007199254740993L);
    out.packBigInteger(BigInteger.ONE.shiftLeft(64).subtract(BigInteger.ONE));
    out.packString("kg").packDouble(2.0);
    out.packString("ratio").packFloat(0.1f);
    out.packString("key").packBinaryHeader(2).writePayload(new byte[] {0, -1});
    out.packString("times").packArrayHeader(3).packTimestamp(Instant.ofEpochSecond(1));
    out.packTimestamp(Instant.ofEpochSecond(1709979330, 123456789)).packTimestamp(Instant.ofEpochSecond(-1, 1));
    out.packString("bins").packMapHeader(1).packInt(7).packString("größer 📦");
    out.packString("own").packExtensionTypeHeader((byte) 7, 2).writePayload(new byte[] {1, 2});
    out.packString("none").packNil();
    return out.toByteArray();
  }
}
