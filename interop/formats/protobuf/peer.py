"""compile SCHEMAS DESCRIPTORS FILE...: runs protoc.
answer DESCRIPTORS QUESTIONS: for each line "type, text, base64", prints the message in base64 or, given one, whether it is the same."""
import base64
import os
import sys

import google.protobuf
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format


def compile_files(schemas, descriptors, *files):
    from grpc_tools import protoc

    known = os.path.join(os.path.dirname(protoc.__file__), "_proto")
    sys.exit(protoc.main(["protoc", f"-I{schemas}", f"-I{known}", "--include_imports", f"-o{descriptors}", *files]))


def answer(descriptors, questions):
    pool = descriptor_pool.DescriptorPool()
    with open(descriptors, "rb") as source:
        files = descriptor_pb2.FileDescriptorSet.FromString(source.read()).file
    for file in files:
        pool.Add(file)
    classes = message_factory.GetMessageClassesForFiles([file.name for file in files], pool)
    print(google.protobuf.__version__)
    with open(questions) as lines:
        for line in lines:
            name, text, sent = line.rstrip("\n").split("\t")
            written = text_format.Parse(text, classes[name]()).SerializeToString(deterministic=True)
            if sent:
                read = classes[name].FromString(base64.b64decode(sent))
                print("same" if read.SerializeToString(deterministic=True) == written else repr(str(read)))
            else:
                print(base64.b64encode(written).decode())


{"compile": compile_files, "answer": answer}[sys.argv[1]](*sys.argv[2:])
