<?php
// Messenger's AMQP transport with its JSON serializer, for the URL and name on the command line.

foreach (['Messenger', 'Messenger/Bridge/Amqp', 'EventDispatcher', 'PropertyAccess', 'PropertyInfo', 'Serializer'] as $component) {
    require_once "Symfony/Component/$component/autoload.php";
}

use Symfony\Component\Messenger\Bridge\Amqp\Transport\AmqpTransportFactory;
use Symfony\Component\Messenger\Transport\Serialization\Serializer as MessageSerializer;
use Symfony\Component\PropertyInfo\Extractor\ReflectionExtractor;
use Symfony\Component\Serializer\Encoder\JsonEncoder;
use Symfony\Component\Serializer\Normalizer\{ArrayDenormalizer, BackedEnumNormalizer, DateTimeNormalizer, ObjectNormalizer};
use Symfony\Component\Serializer\Serializer;

[, $url, $name] = $argv;
$objects = new ObjectNormalizer(propertyTypeExtractor: new ReflectionExtractor());
$normalizers = [new BackedEnumNormalizer(), new DateTimeNormalizer(), new ArrayDenormalizer(), $objects];
$options = ['exchange' => ['type' => 'topic'], 'queues' => [$name => ['binding_keys' => ['#']]], 'confirm_timeout' => 10];

return (new AmqpTransportFactory())->createTransport(
    "$url/%2f/$name",
    $options,
    new MessageSerializer(new Serializer($normalizers, [new JsonEncoder()])),
);
