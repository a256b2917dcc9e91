<?php
// Sends an order with each of Messenger's serializers. Arguments: the broker's URL and the queue.

namespace App\Message;

require_once 'Symfony/Component/Messenger/autoload.php';
require_once 'Symfony/Component/Messenger/Bridge/Amqp/autoload.php';
require_once 'Symfony/Component/PropertyAccess/autoload.php';
require_once 'Symfony/Component/Serializer/autoload.php';

use Symfony\Component\Messenger\Bridge\Amqp\Transport\AmqpStamp;
use Symfony\Component\Messenger\Bridge\Amqp\Transport\AmqpTransportFactory;
use Symfony\Component\Messenger\Envelope;
use Symfony\Component\Messenger\Stamp\BusNameStamp;
use Symfony\Component\Messenger\Transport\Serialization\PhpSerializer;
use Symfony\Component\Messenger\Transport\Serialization\Serializer;

class Order
{
    public int $id = 9007199254740993;
    public string $state = 'PAID';
    public array $notes = ['größer', 'gift'];
}

[, $url, $queue] = $argv;
foreach (['json' => Serializer::create(), 'php' => new PhpSerializer()] as $case => $serializer) {
    $options = ['auto_setup' => false, 'confirm_timeout' => 10];
    $transport = (new AmqpTransportFactory())->createTransport("$url/%2f/amq.direct", $options, $serializer);
    $attributes = ['headers' => ['case' => $case], 'message_id' => "message-$case", 'correlation_id' => 'checkout-7'];
    $transport->send(new Envelope(new Order(), [new BusNameStamp('messenger.bus.default'), new AmqpStamp($queue, AMQP_NOPARAM, $attributes)]));
}
