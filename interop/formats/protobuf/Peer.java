import com.google.protobuf.DescriptorProtos.FileDescriptorSet;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.DynamicMessage;
import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.RuntimeVersion;
import com.google.protobuf.TextFormat;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;

/** Answers as peer.py does. */
public class Peer {
  static final ExtensionRegistry extensions = ExtensionRegistry.newInstance();

  public static void main(String[] args) throws Exception {
    var files = new HashMap<String, FileDescriptor>();
    var types = new HashMap<String, Descriptor>();
    for (var proto : FileDescriptorSet.parseFrom(Files.readAllBytes(Path.of(args[1]))).getFileList()) {
      var imports = proto.getDependencyList().stream().map(files::get).toArray(FileDescriptor[]::new);
      var file = FileDescriptor.buildFrom(proto, imports);
      files.put(file.getName(), file);
      register(file.getExtensions());
      for (var type : file.getMessageTypes()) {
        types.put(type.getFullName(), type);
        register(type.getExtensions());
      }
    }
    System.out.println(RuntimeVersion.MAJOR + "." + RuntimeVersion.MINOR + "." + RuntimeVersion.PATCH);
    for (var line : Files.readAllLines(Path.of(args[2]))) {
      var parts = line.split("\t", -1);
      var builder = DynamicMessage.newBuilder(types.get(parts[0]));
      TextFormat.merge(parts[1], extensions, builder);
      var written = builder.build();
      if (parts[2].isEmpty()) {
        System.out.println(Base64.getEncoder().encodeToString(written.toByteArray()));
      } else {
        var read = DynamicMessage.parseFrom(types.get(parts[0]), Base64.getDecoder().decode(parts[2]), extensions);
        // The text can name an alias, which the bytes cannot.
        var meant = DynamicMessage.parseFrom(types.get(parts[0]), written.toByteArray(), extensions);
        System.out.println(read.equals(meant) ? "same" : read.toString().replace('\n', ' '));
      }
    }
  }

  static void register(List<FieldDescriptor> fields) {
    for (var field : fields) {
      if (field.getJavaType() != FieldDescriptor.JavaType.MESSAGE) extensions.add(field);
      else extensions.add(field, DynamicMessage.getDefaultInstance(field.getMessageType()));
    }
  }
}
